import type { ICellModel, ICodeCellModel } from '@jupyterlab/cells';
import type { INotebookModel } from '@jupyterlab/notebook';
import { Signal } from '@lumino/signaling';
import type { Pacer } from '../execution/output/pacer';
import type { Run } from '../execution/run';
import { Slot } from '../execution/slot';
import { type ICellRef, type IExecution, isActive } from '../model/types';
import type { EventStream } from '../server/stream';
import { Follower, type OutputsMessage } from './follower';
import { Painter } from './painter';

/** The notebook around a slot. */
export interface ISlotHost {
  readonly model: INotebookModel;
  readonly stream: EventStream;
  readonly pacer: Pacer;
  changed(slot: CellSlot): void;
}

/**
 * A notebook cell's latest execution. Its output comes through the stock future
 * for as long as that can be relied on, and otherwise from the server.
 */
export class CellSlot extends Slot {
  constructor(
    private _cell: ICodeCellModel,
    run: Run | null,
    private _host: ISlotHost
  ) {
    super(run, () => _host.changed(this));
    this.cellId = _cell.id;
    this._watchSource();
  }

  readonly cellId: string;
  /** The cell that the server would put its output under, or null for none. */
  home: ICellRef | null = null;

  /** Null while the cell is deleted; Undo may bring it back. */
  get cell(): ICodeCellModel | null {
    return this._cell.isDisposed ? null : this._cell;
  }

  /** While its cell is gone, the one that has taken over its code, such as by a merge. */
  host: ICellModel | null = null;
  /** What its cell holds, or held when it went. */
  source = '';

  /** The id that its cell had when it was run, which a reload may have changed since. */
  get ranAs(): string {
    return this.record?.cell_id ?? this.cellId;
  }

  /** Whether it was queued or running when its cell went. */
  get leftUnderWay(): boolean {
    return this._departure?.isOver === false;
  }

  get isFollowed(): boolean {
    return this._follower !== null;
  }

  /** Whether the stock future shows all that there is. */
  get isIntact(): boolean {
    return !!this.run && !this._isBroken && !this.run.future.isDisposed;
  }

  /** The revision of the outputs that a save would write, if it is known. */
  get shownRevision(): number | null {
    if (this._follower) {
      const isPainted =
        this._paintedRevision >= 0 && !this._host.model.collaborative;
      return isPainted ? this._paintedRevision : null;
    }
    const isComplete = this.run
      ? this.run.futureState !== 'pending'
      : !this._host.model.collaborative;
    return this.record && this.isOver && isComplete
      ? this.record.revision
      : null;
  }

  update(record: IExecution): void {
    const wasAsking = this.record?.state === 'input';
    // Answered from elsewhere, or interrupted: the future's box would stay for good.
    if (wasAsking && record.state !== 'input' && this.run) {
      this._isCutOff ||= this.run.answers === this._answers;
      this._answers = this.run.answers;
    }
    const isUnanswered = !isActive(record.state) && this.run?.question;
    this._isCutOff ||= !!(isUnanswered || (record.shortened && this.run));
    const isLate =
      this.record && this.isOver && record.revision > this.record.revision;
    this.record = record;
    if (isLate && this.run && !this.isIntact) {
      this.follow();
    }
  }

  /** The future may miss messages from now on. */
  distrustFuture(): void {
    if (this.run && !this._isBroken) {
      this._isBroken = true;
      this.onChanged();
    }
  }

  /** A move or an Undo made a new model for the cell. */
  moveTo(cell: ICodeCellModel): void {
    const left = this._departure;
    this._cell = cell;
    this._departure = this.host = null;
    this._watchSource();
    this._isBroken = true;
    if (this._follower?.outputs) {
      // JupyterLab has just given the future its handlers back.
      this.run?.gate.close();
    }
    if (
      !this.isOver ||
      (left && (!left.isOver || left.revision !== this.record?.revision))
    ) {
      this.follow();
    }
    this.onChanged();
  }

  leave(): void {
    this._departure = { isOver: this.isOver, revision: this.record?.revision };
    this._follower?.stop();
    if (this.record && this._host.stream.holdsLeases) {
      this.run?.gate.close();
    }
  }

  /** Shows the server's outputs from now on. */
  follow(): void {
    const canFollow = this.record && this._host.stream.holdsLeases;
    if (canFollow && this.cell && !this._follower?.isLive) {
      if (this._host.model.collaborative) {
        // The server may be writing the cell already.
        this.run?.gate.close();
      }
      this._isBroken = true;
      this._follower ??= new Follower(this.record!.id, this._host.stream);
      this._follower.start();
    }
  }

  /** Takes a record of the lease. Returns whether it had to ask for outputs. */
  catchUp(record: IExecution, lacksOutput: boolean): boolean {
    const wasLive = this._follower?.isLive;
    this.update(record);
    const follower = this._follower;
    if (
      follower
        ? !this.isOver || follower.revision !== record.revision
        : lacksOutput && !this.run
    ) {
      this.follow();
    }
    return !wasLive && !!this._follower?.isLive;
  }

  unfollow(): void {
    this._follower?.stop();
  }

  receive(message: OutputsMessage): void {
    if (this._follower?.receive(message)) {
      this.run?.gate.close();
      this._host.pacer.request(this._paint);
    }
  }

  /** The user cleared the cell while it runs, and the server has been told. */
  restart(): void {
    this.run?.gate.discard();
    if (this._follower) {
      this._follower.stop();
      this._follower.outputs = [];
      this._follower.start();
    }
  }

  dispose(): void {
    this.unfollow();
    this._isDisposed = true;
    Signal.disconnectReceiver(this);
  }

  protected override get isFedByHook(): boolean {
    return super.isFedByHook && !this._follower;
  }

  protected override get isBehind(): boolean {
    // A cell that was over before the page came needs no patience.
    return this._follower
      ? this._wasActive && this._paintedRevision < this.record!.revision
      : super.isBehind;
  }

  protected override onChanged(): void {
    if (this._isDisposed) {
      return;
    }
    const { run } = this;
    this._isCutOff ||=
      run?.futureState === 'disposed' ||
      (this._isBroken && run?.futureState === 'pending');
    if (!this._follower && this._isCutOff && !run?.isAbandoned) {
      this.follow();
    }
    this._wasActive ||= !this.isOver;
    if (this._follower) {
      this._host.pacer.request(this._paint);
    }
    super.onChanged();
  }

  protected override onOverdue(): void {
    super.onOverdue();
    // With the reply here, the page is only behind. The server's copy would
    // overtake the messages that wait, which its outputs may depend on.
    if (this.run && isActive(this.run.state)) {
      this.distrustFuture();
    }
  }

  /** Once a cell is deleted, its source can no longer be read. */
  private _watchSource(): void {
    const { sharedModel } = this._cell;
    this.source = sharedModel.getSource();
    sharedModel.changed.connect((_, { sourceChange }) => {
      if (sourceChange) {
        this.source = sharedModel.getSource();
      }
    }, this);
  }

  private _paint = (until: number): boolean => {
    const { cell, _follower: follower } = this;
    if (!cell || !follower || this._isDisposed) {
      return true;
    }
    const { model } = this._host;
    if (model.collaborative) {
      // The output comes through the shared document. Painted too, it would double.
      this._paintedRevision = follower.revision;
      super.onChanged();
      return true;
    }
    const wasDirty = model.dirty;
    if (this._painter?.cell !== cell) {
      this._painter = new Painter(cell);
    }
    const finished =
      !follower.outputs || this._painter.paint(follower.outputs, until);
    if (finished) {
      this._paintPrompt(cell, follower);
      this._paintedRevision = follower.revision;
      super.onChanged();
    }
    // The server writes others' runs to the file. Were a watching tab to
    // autosave them, it would conflict with the tab that ran them.
    if (!this.run) {
      model.dirty = wasDirty;
    }
    return finished;
  };

  private _paintPrompt(cell: ICodeCellModel, follower: Follower): void {
    const isRunning = isActive(this.record!.state);
    const count = isRunning
      ? null
      : (this.record!.execution_count ?? follower.executionCount);
    if (follower.outputs && cell.executionCount !== count) {
      cell.executionCount = count;
    }
    const state = isRunning ? 'running' : 'idle';
    if (cell.executionState !== state) {
      cell.executionState = state;
    }
  }

  private _answers = 0;
  /** How things stood when its cell went. */
  private _departure: { isOver: boolean; revision?: number } | null = null;
  private _follower: Follower | null = null;
  private _isBroken = false;
  /** The future broke before it was done. */
  private _isCutOff = false;
  private _isDisposed = false;
  private _paintedRevision = -1;
  private _painter: Painter | null = null;
  private _wasActive = false;
}
