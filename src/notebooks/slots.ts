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
  /** The cell no longer has a slot. */
  emptied(cell: ICellModel): void;
  /** The output of this execution must not come back. */
  dismissed(record: IExecution): void;
}

/** Which execution each cell of one notebook shows. */
export class Slots {
  constructor(private _host: ISlotsHost) {}

  get all(): CellSlot[] {
    return [...this._byRequest.values()];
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

  /** Finds cells again after a move or an Undo. Returns the slots whose cells just went. */
  relocate(): CellSlot[] {
    const free = [...this._host.model.cells].filter(
      cell => cell.type === 'code' && !this.ofCell(cell)
    );
    const deleted: CellSlot[] = [];
    for (const slot of this.all.filter(each => !each.cell)) {
      const index = free.findIndex(cell => cell.id === slot.cellId);
      if (index >= 0) {
        const [cell] = free.splice(index, 1);
        this._byCell.set(cell, slot);
        this._away.delete(slot);
        slot.moveTo(cell as ICodeCellModel);
      } else if (!this._away.has(slot)) {
        this._away.add(slot);
        slot.leave();
        deleted.push(slot);
      }
    }
    return deleted;
  }

  /** Forgets every execution, so that the server's records find their cells afresh. */
  reset(): void {
    for (const slot of this.all) {
      slot.run?.gate.close();
      this._drop(slot);
    }
    this._byCell = new WeakMap();
    this._seen.clear();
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
    this._byRequest.delete(slot.requestId);
  }

  private _see(requestId: string): void {
    this._seen.add(requestId);
    if (this._seen.size > MAX_SEEN) {
      this._seen.delete(this._seen.values().next().value!);
    }
  }

  private _away = new WeakSet<CellSlot>();
  private _byCell = new WeakMap<ICellModel, CellSlot>();
  private _byRequest = new Map<string, CellSlot>();
  private _seen = new Set<string>();
}

/** Whether the cell, as loaded, holds this execution and not one from elsewhere. */
function shows(cell: ICodeCellModel, record: IExecution): boolean {
  // A cell that was skipped or cut off has no count.
  const isUnfinished = cell.executionCount === null && record.state !== 'done';
  return isUnfinished || cell.executionCount === record.execution_count;
}
