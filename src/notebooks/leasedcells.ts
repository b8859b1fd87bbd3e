import type { INotebookModel } from '@jupyterlab/notebook';
import { Signal } from '@lumino/signaling';
import type { ICellRef } from '../model/types';
import type { PaintScheduler } from '../output/paintscheduler';
import type { CellEdit, ICellRecord } from '../server/protocol';
import { Disposable } from '../shared/disposable';
import { setRunning } from '../shared/newerapi';
import { applyEdit } from './edits';
import type { ExecutionMap } from './executionmap';

/** The target cells, which get executions' outputs, by execution id. */
export interface ITargets {
  readonly cells: Record<string, ICellRef | null>;
  /** Notes that the server has been sent these targets. */
  confirm(): void;
}

/** What a save holds of a notebook's executions, by execution id. */
export interface ISaveReport {
  /** The revision of each one's saved output, or zero where the page cannot tell. */
  readonly revisions: Record<string, number>;
  readonly unseen: string[];
}

/** Applies what a lease receives to a notebook's executions, and reports what a save holds. */
export class LeasedCells extends Disposable {
  constructor(
    private _model: INotebookModel,
    private _executions: ExecutionMap,
    private _scheduler: PaintScheduler
  ) {
    super();
  }

  /** Emitted once the server's records have been matched to cells. */
  readonly attached = new Signal<
    this,
    { records: ICellRecord[]; isFirst: boolean }
  >(this);
  readonly wasReset = new Signal<this, void>(this);

  /**
   * Matches the server's records to cells. Returns whether it had to ask the server
   * for outputs.
   */
  attach(records: ICellRecord[], isFirst: boolean): boolean {
    const isBehind = this._executions.addRecords(records, !isFirst);
    this._records = new Map(records.map(each => [each.id, each.request_id]));
    if (isFirst) {
      const settled = records.filter(each => !each.restore && !each.stranded);
      this._settledAtLoad = new Set(settled.map(each => each.id));
    }
    this.attached.emit({ records, isFirst });
    return isBehind;
  }

  /** Shows a run that someone else queued, or output that came late. */
  claim(record: ICellRecord): void {
    this._records.set(record.id, record.request_id);
    this._executions.addRecords([record], true);
    const entry = this._executions.ofRequest(record.request_id);
    if (entry && !entry.isIntact) {
      entry.switchToServer('no-future');
    }
  }

  /** Repeats an edit that an agent made to the file. */
  edit(edit: CellEdit): void {
    const model = this._model;
    const edited = edit.op === 'set' ? model.cells.get(edit.index) : null;
    const entry = edited && this._executions.ofCell(edited);
    // The old code is still queued. Its output must not appear under the new code.
    if (edit.op === 'set' && entry?.execution.state === 'queued') {
      if (entry.target?.code !== edit.source) {
        entry.run?.output.close();
        this._executions.remove(edited!);
        setRunning(edited!, false);
      }
    }
    applyEdit(model, edit).forEach(cell => this._executions.remove(cell));
  }

  /** Puts all output that has arrived into the cells. */
  flush(): void {
    this._scheduler.flush();
  }

  /** Returns the ids of the executions that cells show. */
  shown(): string[] {
    return this._executions.all.flatMap(({ cell, record }) =>
      cell && record ? [record.id] : []
    );
  }

  /**
   * Notes what a save holds as it starts. Call the result after the save, for its report: more cells
   * may have been run while a dialog was open.
   */
  beginSave(): () => ISaveReport {
    const executions = this._executions;
    const held = executions.all
      .filter(entry => entry.cell && entry.shownRevision !== null)
      .map(entry => [entry.record!.id, entry.shownRevision!]);
    return () => {
      const inPart = this._model.collaborative ? [] : this.shown();
      return {
        revisions: Object.fromEntries([...inPart.map(id => [id, 0]), ...held]),
        unseen: [...this._records]
          .filter(
            ([id, request]) =>
              !executions.hasShown(request) && !this._settledAtLoad.has(id)
          )
          .map(([id]) => id)
      };
    };
  }

  /** Returns the target of each execution whose cell has changed since the server was last told. */
  targets(): ITargets {
    const moved = [...this._executions.movedTargets()].filter(
      ([entry]) => entry.record
    );
    return {
      cells: Object.fromEntries(
        moved.map(([entry, target]) => [entry.record!.id, target])
      ),
      confirm: () => moved.forEach(([entry, target]) => (entry.target = target))
    };
  }

  /** Forgets all executions, because the notebook was read from disk again. */
  reset(): void {
    this._executions.reset();
    this.wasReset.emit();
  }

  /** The request id of each record that the server has for the notebook, by execution id. */
  private _records = new Map<string, string>();
  /** The executions that had nothing to restore or offer when the file was loaded. */
  private _settledAtLoad = new Set<string>();
}
