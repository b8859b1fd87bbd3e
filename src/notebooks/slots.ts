import type { ICellModel, ICodeCellModel } from '@jupyterlab/cells';
import type { Run } from '../execution/run';
import { type ICellRef, type IExecution, isActive } from '../model/types';
import type { ICellRecord } from '../server/protocol';
import { CellSlot, type ISlotHost } from './cellslot';
import { factsOf } from './edits';
import { CellIndex, isSameRef } from './match';

/** Requests that one notebook remembers having dealt with. */
const MAX_SEEN = 20_000;

export interface ISlotsHost extends ISlotHost {
  /** The cell has lost its slot, or a guest. */
  emptied(cell: ICellModel): void;
  /** The output of this execution must not come back. */
  dismissed(record: IExecution): void;
}

/** Which execution each cell of one notebook shows. */
export class Slots {
  constructor(private _host: ISlotsHost) {
    this._known = new WeakSet(_host.model.cells);
  }

  get all(): CellSlot[] {
    return [...this._byRequest.values()];
  }

  /** Those whose code is in no cell. */
  get gone(): CellSlot[] {
    return [...this._away].filter(slot => slot.leftUnderWay && !slot.host);
  }

  /** Those whose code this cell has taken over. Their output stays with their jobs. */
  guestsOf(cell: ICellModel): CellSlot[] {
    return [...this._away].filter(slot => slot.host === cell);
  }

  ofCell(cell: ICellModel): CellSlot | undefined {
    return this._byCell.get(cell);
  }

  ofRequest(requestId: string): CellSlot | undefined {
    return this._byRequest.get(requestId);
  }

  ofExecution(id: string): CellSlot | undefined {
    return this.all.find(slot => slot.record?.id === id);
  }

  /** This page sent a request for the cell. */
  addRun(cell: ICodeCellModel, run: Run, home: ICellRef): void {
    const slot = new CellSlot(cell, run, this._host);
    slot.home = home;
    this._put(cell, slot);
  }

  /** The user brought a stranded execution back into this cell. */
  addRestored(cell: ICodeCellModel, record: ICellRecord): void {
    const slot = new CellSlot(cell, null, this._host);
    slot.update(record);
    this._put(cell, slot);
    slot.follow();
  }

  /** The slots whose cells are no longer as the server knows them, each with its cell now. */
  movedHomes(): Map<CellSlot, ICellRef | null> {
    const { model } = this._host;
    const index = new CellIndex(factsOf(model));
    const places = new Map([...model.cells].map((cell, at) => [cell, at]));
    const moved = new Map<CellSlot, ICellRef | null>();
    for (const slot of this.all) {
      const at = slot.cell ? places.get(slot.cell) : undefined;
      const home = at === undefined ? null : index.ref(at);
      if (home ? !isSameRef(home, slot.home) : slot.home) {
        moved.set(slot, home);
      }
    }
    return moved;
  }

  /**
   * Takes the server's records, oldest first. Each looks for its cell only once:
   * later, a cell that merely has the same source would pass for it.
   * Returns whether any output had to be asked for.
   */
  addRecords(records: ICellRecord[], restoreAll: boolean): boolean {
    const { model } = this._host;
    const cells = new CellIndex(factsOf(model));
    const fresh = new Set(
      records.filter(each => !this._seen.has(each.request_id))
    );
    for (const record of fresh) {
      this._see(record.request_id);
      const index =
        (record.home ? cells.find(record.home) : null) ?? cells.find(record);
      const cell =
        index === null ? null : (model.cells.get(index) as ICodeCellModel);
      const needsOutput = restoreAll || record.restore;
      if (
        cell &&
        this._isLatest(record, cell) &&
        (needsOutput || shows(cell, record))
      ) {
        const slot = new CellSlot(cell, null, this._host);
        const { cell_id, code, twin } = record.home ?? record;
        slot.home = { cell_id, code, twin };
        slot.update(record);
        this._put(cell, slot);
      }
    }
    let asked = false;
    for (const record of records) {
      const slot = this.ofRequest(record.request_id);
      const lacksOutput = record.restore || (restoreAll && fresh.has(record));
      asked = !!slot?.catchUp(record, lacksOutput) || asked;
    }
    return asked;
  }

  /** The user cleared the cell, or ran it with nothing in it. */
  clear(cell: ICellModel): void {
    this.guestsOf(cell)
      .filter(guest => !isActive((guest.record ?? guest.execution).state))
      .forEach(guest => this._setHost(guest, null));
    const slot = this.ofCell(cell);
    if (slot?.record) {
      this._host.dismissed(slot.record);
    }
    if (slot && isActive((slot.record ?? slot.execution).state)) {
      slot.restart();
    } else {
      this.remove(cell);
    }
  }

  remove(cell: ICellModel): void {
    const slot = this.ofCell(cell);
    if (slot) {
      this._drop(slot);
      this._byCell.delete(cell);
      this._host.emptied(cell);
    }
  }

  /** Finds cells again after a move, a paste, a merge, a change of type or an Undo. */
  relocate(): void {
    const cells = [...this._host.model.cells].filter(
      cell => cell.type === 'code'
    );
    const added = cells.filter(cell => !this._known.has(cell));
    this._known = new WeakSet(cells);
    for (const slot of this.all.filter(each => !each.cell)) {
      const cell = added.find(
        each => each.id === slot.cellId && !this.ofCell(each)
      );
      const wasAway = this._away.has(slot);
      // As Markdown, it may have been given other code.
      if (cell && (!wasAway || cell.sharedModel.getSource() === slot.source)) {
        this._return(slot, cell as ICodeCellModel);
        continue;
      }
      if (!wasAway) {
        this._away.add(slot);
        slot.leave();
      }
      if (slot.leftUnderWay) {
        this._setHost(slot, cell ?? findHost(slot, added, !wasAway));
      }
    }
  }

  /** Forgets every execution, so that the server's records find their cells afresh. */
  reset(): void {
    for (const slot of this.all) {
      slot.run?.gate.close();
      this._drop(slot);
    }
    this._byCell = new WeakMap();
    this._known = new WeakSet(this._host.model.cells);
    this._seen.clear();
  }

  private _return(slot: CellSlot, cell: ICodeCellModel): void {
    const count = (slot.record ?? slot.execution).execution_count;
    const hadEnded = this._away.delete(slot) && !slot.leftUnderWay;
    this._setHost(slot, null);
    this._byCell.set(cell, slot);
    // A change of type clears a cell.
    if (hadEnded && count !== null && cell.executionCount === null) {
      this.clear(cell);
    } else {
      slot.moveTo(cell);
    }
  }

  private _setHost(slot: CellSlot, host: ICellModel | null): void {
    const old = slot.host;
    slot.host = host;
    if (old && old !== host && !old.isDisposed) {
      this._host.emptied(old);
    }
    this._host.changed(slot);
  }

  private _isLatest(record: IExecution, cell: ICellModel): boolean {
    const slot = this.ofCell(cell);
    // A run that the server has yet to report is newer than all that it has reported.
    return (
      !slot ||
      (!!slot.record &&
        Date.parse(slot.record.queued_at) <= Date.parse(record.queued_at))
    );
  }

  private _put(cell: ICodeCellModel, slot: CellSlot): void {
    const old = this.ofCell(cell);
    if (old) {
      this._drop(old);
      // Where ids change with each load, the server cannot tell that it was replaced.
      if (old.record && old.record.cell_id !== cell.id && slot.run) {
        this._host.dismissed(old.record);
      }
      if (!slot.run) {
        old.run?.gate.close();
      }
    }
    this._see(slot.requestId);
    this._byRequest.set(slot.requestId, slot);
    this._byCell.set(cell, slot);
    this._host.changed(slot);
  }

  private _drop(slot: CellSlot): void {
    slot.dispose();
    this._away.delete(slot);
    this._byRequest.delete(slot.requestId);
  }

  private _see(requestId: string): void {
    this._seen.add(requestId);
    if (this._seen.size > MAX_SEEN) {
      this._seen.delete(this._seen.values().next().value!);
    }
  }

  private _away = new Set<CellSlot>();
  private _byCell = new WeakMap<ICellModel, CellSlot>();
  private _byRequest = new Map<string, CellSlot>();
  /** The cells as of the last look, to tell which are new. */
  private _known: WeakSet<ICellModel>;
  private _seen = new Set<string>();
}

/** A merge puts a new cell with the code in the place of the old one, in one step. */
function findHost(
  { host, source }: CellSlot,
  added: ICellModel[],
  justLeft: boolean
): ICellModel | null {
  const code = source.trim();
  const holds = (cell: ICellModel): boolean =>
    `\n${cell.sharedModel.getSource()}\n`.includes(`\n${source}\n`);
  const isCopy = (cell: ICellModel): boolean =>
    cell.sharedModel.getSource().trim() === code;
  const kept = host?.isDisposed ? null : host;
  if (!code || (kept && holds(kept))) {
    return kept;
  }
  return (
    added.find(justLeft || host ? holds : isCopy) ?? added.find(isCopy) ?? kept
  );
}

/** Whether the cell, as loaded, holds this execution and not one from elsewhere. */
function shows(cell: ICodeCellModel, record: IExecution): boolean {
  // A cell that was skipped or cut off has no count.
  const isUnfinished = cell.executionCount === null && record.state !== 'done';
  return isUnfinished || cell.executionCount === record.execution_count;
}
