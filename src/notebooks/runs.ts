import { Signal } from '@lumino/signaling';
import type { Context } from '../compat/context';
import type { IMarkerSource, IOutdatedInput } from '../marker/source';
import type { Store } from '../model/store';
import { type IExecution, isActive } from '../model/types';
import { Disposable } from '../shared/disposable';
import type { NotebookExecution } from './notebookexecution';

/** One notebook's executions that are under way, or were last interrupted, by cell id. */
export class RunsByCell extends Disposable {
  constructor(
    private _context: Context,
    private _store: Store
  ) {
    super();
    this._load();
    _store.executionChanged.connect(this._onExecution, this);
    _store.changed.connect((_, { type }) => {
      if (type === 'snapshot') {
        this._load();
      }
    }, this);
  }

  readonly changed = new Signal<this, IExecution>(this);

  /**
   * Returns the executions of the cell that the entry ran in, oldest first. Its own
   * may be among them.
   */
  of(entry: NotebookExecution): IExecution[] {
    return [...(this._runs.get(entry.ranAs)?.values() ?? [])];
  }

  private _load(): void {
    const old = [...this._runs.values()].flatMap(runs => [...runs.values()]);
    this._runs.clear();
    for (const { executions } of this._store.jobs.reverse()) {
      executions.forEach(execution => this._put(execution));
    }
    old.forEach(execution => this.changed.emit(execution));
  }

  private _onExecution(_: unknown, execution: IExecution): void {
    if (this._put(execution)) {
      this.changed.emit(execution);
    }
  }

  /** Records an execution if it belongs to this notebook, and returns whether it does. */
  private _put(execution: IExecution): boolean {
    const { id, cell_id, job_id, state } = execution;
    const runs = this._runs.get(cell_id) ?? new Map<string, IExecution>();
    const isOurs =
      runs.has(id) || this._store.pathOf(job_id) === this._context.path;
    if (!cell_id || !isOurs) {
      return false;
    }
    for (const old of state === 'queued' ? runs.values() : []) {
      if (!isActive(old.state)) {
        runs.delete(old.id);
      }
    }
    if (isActive(state) || state === 'interrupted') {
      this._runs.set(cell_id, runs.set(id, execution));
    } else if (runs.delete(id) && !runs.size) {
      this._runs.delete(cell_id);
    }
    return true;
  }

  private _runs = new Map<string | null, Map<string, IExecution>>();
}

/**
 * The source of the marker of a cell with several runs: it was run again before it
 * had finished, or active cells were merged into it. It picks the run to show.
 */
export class SeveralRuns implements IMarkerSource {
  constructor(
    private _own: NotebookExecution | undefined,
    private _others: readonly IExecution[]
  ) {}

  get execution(): IExecution {
    const own = this._own?.execution;
    const all = own ? [...this._others, own] : this._others;
    return (
      all.find(({ state }) => isActive(state) && state !== 'queued') ??
      all.find(({ state }) => state === 'queued') ??
      this._outcome(own)
    );
  }

  get laterRuns(): IExecution[] {
    const { request_id } = this.execution;
    return [
      ...this._others,
      ...(this._own ? [this._own.execution] : [])
    ].filter(each => each.state === 'queued' && each.request_id !== request_id);
  }

  get lacksOutput(): boolean {
    return this.execution.request_id !== this._own?.requestId;
  }

  get code(): string | null {
    return this.lacksOutput ? null : (this._own?.code ?? null);
  }

  get isEdited(): boolean {
    return !this.lacksOutput && this._own!.isEdited;
  }

  get inputs(): IOutdatedInput | null {
    return this.lacksOutput ? null : this._own!.inputs;
  }

  private _outcome(own?: IExecution): IExecution {
    if (!own) {
      return (
        this._others.find(run => run.state !== 'done') ?? this._others.at(-1)!
      );
    }
    // Cancel interrupts the run that is shown, and so skips the one behind it.
    const interrupted = this._others.find(
      ({ id, state }) => state === 'interrupted' && id === own.skipped_by
    );
    return interrupted ?? own;
  }
}
