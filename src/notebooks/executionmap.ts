import type { ICellModel, ICodeCellModel } from '@jupyterlab/cells';
import { Signal } from '@lumino/signaling';
import type { Run } from '../execution/run';
import { type ICellRef, type IExecution, isActive } from '../model/types';
import type { ICellRecord } from '../server/protocol';
import { BoundedMap } from '../shared/boundedmap';
import { Disposable } from '../shared/disposable';
import { snapshotCells } from './edits';
import { CellIndex, isSameRef } from './match';
import { findMergedCell } from './merge';
import { NotebookExecution } from './notebookexecution';

/**
 * How many request ids a notebook remembers, so that each record is matched to a
 * cell only once.
 */
const MAX_SEEN = 20_000;

/** How many runs Undo can give their markers back. */
const MAX_VERSIONS = 20;

/**
 * Knows which execution each cell of one notebook shows, across moves, merges and
 * reloads. Each entry is a `NotebookExecution`.
 */
export class ExecutionMap extends Disposable {
  constructor(private _options: NotebookExecution.IOptions) {
    super();
    this._known = new WeakSet(_options.model.cells);
  }

  /** Emitted when an entry is added or changes. */
  readonly changed = new Signal<this, NotebookExecution>(this);
  /** Emitted when a cell loses its own entry, or one that was merged into it. */
  readonly removed = new Signal<this, ICellModel>(this);
  /** Emitted for an execution whose output was cleared or replaced, and must not come back. */
  readonly cleared = new Signal<this, IExecution>(this);

  get all(): NotebookExecution[] {
    return [...this._byRequest.values()];
  }

  /**
   * The entries that were active when their cell was deleted, and whose code is in
   * no other cell.
   */
  get gone(): NotebookExecution[] {
    return [...this._detached].filter(
      entry => entry.leftWhileActive && !entry.mergedCell
    );
  }

  /**
   * Returns the entries whose code was merged into this cell. Their output stays
   * with their jobs.
   */
  mergedInto(cell: ICellModel): NotebookExecution[] {
    return [...this._detached].filter(entry => entry.mergedCell === cell);
  }

  ofCell(cell: ICellModel): NotebookExecution | undefined {
    return this._byCell.get(cell);
  }

  ofRequest(requestId: string): NotebookExecution | undefined {
    return this._byRequest.get(requestId);
  }

  ofExecution(id: string): NotebookExecution | undefined {
    return this.all.find(entry => entry.record?.id === id);
  }

  /** Whether a cell has shown this request since the notebook was loaded. */
  hasShown(requestId: string): boolean {
    return this._seen.get(requestId) === true;
  }

  /** Adds a request that this page sent for the cell. */
  addRun(cell: ICodeCellModel, run: Run, target: ICellRef): void {
    const entry = this._create(cell, run);
    entry.target = target;
    entry.sentSource = target.code;
    this._put(cell, entry);
  }

  /** Adds a stranded execution that the user restored into this cell. */
  addRestored(cell: ICodeCellModel, record: ICellRecord): void {
    const entry = this._create(cell, null);
    entry.update(record);
    this._put(cell, entry);
    entry.switchToServer('no-future');
  }

  /** Adds an earlier run that the cell now holds whole. `versions` are those that it held before. */
  addBroughtBack(
    cell: ICodeCellModel,
    record: IExecution,
    versions: readonly IExecution[]
  ): void {
    const entry = this._create(cell, null);
    entry.sentSource = (record as ICellRecord).source ?? null;
    entry.earlierVersions = versions
      .filter(({ id }) => id !== record.id)
      .slice(-MAX_VERSIONS);
    entry.isBroughtBack = true;
    entry.update(record);
    this._put(cell, entry);
  }

  /** Returns the entries whose cell has changed since the server was last told, each with its new target. */
  movedTargets(): Map<NotebookExecution, ICellRef | null> {
    const { model } = this._options;
    const index = new CellIndex(snapshotCells(model));
    const places = new Map([...model.cells].map((cell, at) => [cell, at]));
    const moved = new Map<NotebookExecution, ICellRef | null>();
    for (const entry of this.all) {
      const at = entry.cell ? places.get(entry.cell) : undefined;
      const target = at === undefined ? null : index.ref(at);
      if (target ? !isSameRef(target, entry.target) : entry.target) {
        moved.set(entry, target);
      }
    }
    return moved;
  }

  /**
   * Matches the server's records, oldest first, to cells. Each is matched only once: later, a cell
   * that merely has the same source would pass for it. Returns whether any output had to be asked for.
   */
  addRecords(records: ICellRecord[], restoreAll: boolean): boolean {
    const { model } = this._options;
    const cells = new CellIndex(snapshotCells(model));
    const fresh = new Set(
      records.filter(each => !this._seen.has(each.request_id))
    );
    for (const record of fresh) {
      this._seen.set(record.request_id, false);
      const index =
        (record.home ? cells.find(record.home) : null) ?? cells.find(record);
      const cell =
        index === null ? null : (model.cells.get(index) as ICodeCellModel);
      const needsOutput = restoreAll || record.restore;
      if (
        cell &&
        // Skip a stranded run: the file, as just loaded, has other results in its cell.
        (restoreAll || !record.stranded) &&
        this._isLatest(record, cell) &&
        (needsOutput || shows(cell, record))
      ) {
        const entry = this._create(cell, null);
        const { cell_id, code, twin } = record.home ?? record;
        entry.target = { cell_id, code, twin };
        entry.sentSource = record.source ?? null;
        entry.update(record);
        this._put(cell, entry);
      }
    }
    let asked = false;
    for (const record of records) {
      const entry = this.ofRequest(record.request_id);
      const lacksOutput = record.restore || (restoreAll && fresh.has(record));
      asked = !!entry?.catchUp(record, lacksOutput) || asked;
    }
    return asked;
  }

  /** Clears a cell's execution, because the user cleared the cell or ran it empty. */
  clear(cell: ICellModel): void {
    this.mergedInto(cell)
      .filter(merged => !isActive((merged.record ?? merged.execution).state))
      .forEach(merged => this._setMergedCell(merged, null));
    const entry = this.ofCell(cell);
    if (entry?.record) {
      this.cleared.emit(entry.record);
    }
    if (entry && isActive((entry.record ?? entry.execution).state)) {
      entry.discardOutput();
    } else {
      this.remove(cell);
    }
  }

  remove(cell: ICellModel): void {
    const entry = this.ofCell(cell);
    if (entry) {
      this._drop(entry);
      this._byCell.delete(cell);
      this.removed.emit(cell);
    }
  }

  /** Finds cells again after a move, a paste, a merge, a change of type or an Undo. */
  relocate(): void {
    const cells = [...this._options.model.cells].filter(
      cell => cell.type === 'code'
    );
    const added = cells.filter(cell => !this._known.has(cell));
    this._known = new WeakSet(cells);
    for (const entry of this.all.filter(each => !each.cell)) {
      const cell = added.find(
        each => each.id === entry.cellId && !this.ofCell(each)
      );
      const wasDetached = this._detached.has(entry);
      // A cell that was Markdown in between may have come back with other code.
      if (
        cell &&
        (!wasDetached || cell.sharedModel.getSource() === entry.cellText)
      ) {
        this._reattach(entry, cell as ICodeCellModel);
        continue;
      }
      if (!wasDetached) {
        this._detached.add(entry);
        entry.detach();
      }
      if (entry.leftWhileActive) {
        this._setMergedCell(
          entry,
          cell ?? findMergedCell(entry, added, !wasDetached)
        );
      }
    }
  }

  /** Forgets every execution, so that the server's records find their cells afresh. */
  reset(): void {
    for (const entry of this.all) {
      entry.run?.output.close();
      this._drop(entry);
    }
    this._byCell = new WeakMap();
    this._known = new WeakSet(this._options.model.cells);
    this._seen.clear();
  }

  override dispose(): void {
    this.reset();
    super.dispose();
  }

  private _create(cell: ICodeCellModel, run: Run | null): NotebookExecution {
    const entry = new NotebookExecution(cell, run, this._options);
    entry.changed.connect(() => this.changed.emit(entry));
    return entry;
  }

  private _reattach(entry: NotebookExecution, cell: ICodeCellModel): void {
    const count = (entry.record ?? entry.execution).execution_count;
    const hadEnded = this._detached.delete(entry) && !entry.leftWhileActive;
    this._setMergedCell(entry, null);
    this._byCell.set(cell, entry);
    const isOther =
      cell.executionCount !== count ||
      cell.sharedModel.getSource() !== entry.cellText;
    if (entry.isBroughtBack && isOther) {
      // Undo or Redo has put another version of the cell in its place.
      const { versions } = entry;
      const version = versions.findLast(
        it => it.execution_count === cell.executionCount
      );
      this.remove(cell);
      if (version) {
        this.addBroughtBack(cell, version, versions);
      }
    } else if (hadEnded && count !== null && cell.executionCount === null) {
      // A change of type clears a cell.
      this.clear(cell);
    } else {
      entry.moveTo(cell);
    }
  }

  private _setMergedCell(
    entry: NotebookExecution,
    cell: ICellModel | null
  ): void {
    const old = entry.mergedCell;
    entry.mergedCell = cell;
    if (old && old !== cell && !old.isDisposed) {
      this.removed.emit(old);
    }
    this.changed.emit(entry);
  }

  private _isLatest(record: IExecution, cell: ICellModel): boolean {
    const entry = this.ofCell(cell);
    // A run that the server has yet to report is newer than all that it has reported.
    return (
      !entry ||
      (!!entry.record &&
        Date.parse(entry.record.queued_at) <= Date.parse(record.queued_at))
    );
  }

  private _put(cell: ICodeCellModel, entry: NotebookExecution): void {
    const old = this.ofCell(cell);
    if (old) {
      this._drop(old);
      // Report the replacement: where ids change with each load, the server cannot detect it.
      if (old.record && old.record.cell_id !== cell.id && entry.run) {
        this.cleared.emit(old.record);
      }
      if (!entry.run) {
        old.run?.output.close();
      }
    }
    this._seen.set(entry.requestId, true);
    this._byRequest.set(entry.requestId, entry);
    this._byCell.set(cell, entry);
    this.changed.emit(entry);
  }

  private _drop(entry: NotebookExecution): void {
    entry.dispose();
    this._detached.delete(entry);
    this._byRequest.delete(entry.requestId);
  }

  private _detached = new Set<NotebookExecution>();
  private _byCell = new WeakMap<ICellModel, NotebookExecution>();
  private _byRequest = new Map<string, NotebookExecution>();
  /** The cells at the last `relocate`, by which it recognises new ones. */
  private _known: WeakSet<ICellModel>;
  /** Each request that has been matched against the cells, and whether a cell was found. */
  private _seen = new BoundedMap<string, boolean>(MAX_SEEN);
}

/** Whether the cell, as loaded, holds this execution and not one from elsewhere. */
function shows(cell: ICodeCellModel, record: IExecution): boolean {
  // A cell that was skipped or cut off has no count.
  const isUnfinished = cell.executionCount === null && record.state !== 'done';
  return isUnfinished || cell.executionCount === record.execution_count;
}
