import type { Cell } from '@jupyterlab/cells';
import { NotebookPanel } from '@jupyterlab/notebook';
import {
  canSkipOthers,
  continuations,
  type IContinuation
} from '../model/continuation';
import type { KernelProcesses } from './processes';
import type { IMarked } from './source';

/** Knows where each notebook's failures can be continued. It works that out once for each drawing. */
export class Failures {
  constructor(
    private _marked: ReadonlyMap<Cell, IMarked>,
    private _processes: KernelProcesses
  ) {}

  /** Notes a cell's state. Call it for each cell that has changed or lost its marker. */
  update(cell: Cell): void {
    const execution = this._marked.get(cell)?.source.execution;
    const counts =
      execution && (execution.skipped_by || canSkipOthers(execution));
    this._stopped[counts ? 'add' : 'delete'](cell);
    this._byPanel.clear();
  }

  of(marked: IMarked): IContinuation<IMarked> | undefined {
    return this._stopped.has(marked.cell)
      ? this._in(marked.panel).get(marked.cell)
      : undefined;
  }

  /** Returns the cells that have a continuation, or had one at the last call. Any change may alter those. */
  takeHeads(): Cell[] {
    const old = this._heads;
    this._heads = [...this._stopped].filter(cell =>
      this.of(this._marked.get(cell)!)
    );
    return [...old, ...this._heads];
  }

  private _in(panel: IMarked['panel']): Map<Cell, IContinuation<IMarked>> {
    if (!this._byPanel.has(panel)) {
      const cells = panel instanceof NotebookPanel ? panel.content.widgets : [];
      const stops = cells
        .flatMap(cell => this._marked.get(cell) ?? [])
        .map(marked => {
          const { execution } = marked.source;
          // A skipped cell belongs to the process that it waited for.
          const ran = execution.skipped_by
            ? { ...execution, state: 'interrupted' as const }
            : execution;
          const isOfLostProcess = this._processes.hasEndedSince(
            ran,
            panel.sessionContext
          );
          return { marked, execution, isOfLostProcess };
        });
      const found = [...continuations(stops)].map(
        ([{ marked }, { skipped, canContinue }]) =>
          [
            marked.cell,
            { canContinue, skipped: skipped.map(it => it.marked) }
          ] as const
      );
      this._byPanel.set(panel, new Map(found));
    }
    return this._byPanel.get(panel)!;
  }

  private _byPanel = new Map<
    IMarked['panel'],
    Map<Cell, IContinuation<IMarked>>
  >();
  private _heads: Cell[] = [];
  /** The cells that failed, or were skipped by a failure. */
  private _stopped = new Set<Cell>();
}
