import type { ICellModel, ICodeCellModel } from '@jupyterlab/cells';
import type { INotebookModel } from '@jupyterlab/notebook';
import type { IOutdatedInput } from '../marker/source';
import type { Run } from '../execution/run';
import { type ICellRef, type IExecution, isActive } from '../model/types';
import type { PaintScheduler } from '../output/paintscheduler';
import { type OutputsMessage, ServerOutput } from '../output/serveroutput';
import type { EventStream } from '../server/stream';
import { CellExecution } from './cellexecution';

/** Why a cell shows the server's copy of its output. */
export type SwitchReason =
  /** The future was disposed, or may have missed messages. */
  | 'future-lost'
  /** Its prompt was answered elsewhere or interrupted, which the future never learns. */
  | 'prompt'
  /** The output passed the server's limit. */
  | 'shortened'
  | 'moved'
  /** The server has output that no future of this page delivers. */
  | 'no-future';

type OutputSource =
  /** `pending` is a reason to switch as soon as the server can be asked. */
  | { source: 'future'; pending: SwitchReason | null }
  | { source: 'server'; reason: SwitchReason; output: ServerOutput };

/**
 * A notebook cell's latest execution. Its output comes through JupyterLab's future
 * for as long as that can be relied on, and from the server after that.
 */
export class NotebookExecution extends CellExecution {
  constructor(
    private _cell: ICodeCellModel,
    run: Run | null,
    private _options: NotebookExecution.IOptions
  ) {
    super(run);
    this.cellId = _cell.id;
    this._trackCellText();
  }

  readonly cellId: string;
  /** The target cell, to which the server would write its output, or null for none. */
  target: ICellRef | null = null;
  /** While its cell is gone, the cell that now holds its code, as after a merge. */
  mergedCell: ICellModel | null = null;
  /** The text of its cell, which cannot be read once the cell is deleted. */
  cellText = '';

  /** Its cell's source when it was sent. An extension may have made other code of that. */
  sentSource: string | null = null;
  /** Whether it is an earlier run from the history, of which the notebook's lease knows nothing. */
  isBroughtBack = false;
  /** The runs that Undo or Redo may put into its cell, since one of them was brought back. */
  earlierVersions: readonly IExecution[] = [];

  /** Its own record, after those of `earlierVersions`. */
  get versions(): readonly IExecution[] {
    return [...this.earlierVersions, ...(this.record ? [this.record] : [])].map(
      it =>
        it === this.record
          ? { ...it, code: this.sentSource ?? this.code ?? '' }
          : it
    );
  }

  get isEdited(): boolean {
    const sent = this.sentSource ?? this.code;
    return (
      sent !== null &&
      sent !== this.cellText &&
      sent.trimEnd() !== this.cellText.trimEnd()
    );
  }

  get inputs(): IOutdatedInput | null {
    return this._inputs;
  }

  set inputs(inputs: IOutdatedInput | null) {
    const old = this._inputs;
    this._inputs = inputs;
    if (old || inputs) {
      this.changed.emit();
    }
  }

  /** Its cell, or null while that is deleted. Undo may bring it back. */
  get cell(): ICodeCellModel | null {
    return this._cell.isDisposed ? null : this._cell;
  }

  /** The id that its cell had when it was run, which a reload may have changed since. */
  get ranAs(): string {
    return this.record?.cell_id ?? this.cellId;
  }

  /** Whether it was queued or running when its cell was deleted. */
  get leftWhileActive(): boolean {
    return this._atDeletion?.isOver === false;
  }

  /** Where the cell's output comes from. Only `switchToServer` changes it. */
  get source(): 'future' | 'server' {
    return this._state.source;
  }

  /** Whether the future delivers all of its output, including any that comes late. */
  get isIntact(): boolean {
    const { run } = this;
    return (
      this.source === 'future' && !!run?.isReliable && !run.future.isDisposed
    );
  }

  /** The revision of the outputs that a save would write, if it is known. */
  get shownRevision(): number | null {
    const { collaborative } = this._options.model;
    if (this.source === 'server') {
      return this._paintedRevision >= 0 && !collaborative
        ? this._paintedRevision
        : null;
    }
    const isComplete = this.run
      ? this.run.futureState !== 'pending'
      : !collaborative;
    return this.record && this.isOver && isComplete
      ? this.record.revision
      : null;
  }

  /** Applies the server's latest record of it. */
  update(record: IExecution): void {
    const { run, record: last } = this;
    if (run && last?.state === 'input' && record.state !== 'input') {
      if (run.answers === this._answers) {
        this._planSwitch('prompt');
      }
      this._answers = run.answers;
    }
    if (run?.question && !isActive(record.state)) {
      this._planSwitch('prompt');
    }
    if (run && record.shortened) {
      this._planSwitch('shortened');
    }
    const isLate = last && this.isOver && record.revision > last.revision;
    this.record = record;
    if (isLate && run && !this.isIntact) {
      this.switchToServer('future-lost');
    }
  }

  /** Applies a record from the lease. Returns whether it had to ask the server for outputs. */
  catchUp(record: IExecution, lacksOutput: boolean): boolean {
    const wasLive = this._output?.isLive;
    this.update(record);
    const output = this._output;
    if (
      output
        ? !this.isOver || output.revision !== record.revision
        : lacksOutput && !this.run
    ) {
      this.switchToServer('no-future');
    }
    return !wasLive && !!this._output?.isLive;
  }

  /**
   * Shows the server's copy of the output from now on, or resumes it after a pause.
   * Does nothing without a record, a cell and a lease.
   */
  switchToServer(reason: SwitchReason): void {
    const { model, stream } = this._options;
    if (
      !this.record ||
      !stream.holdsLeases ||
      !this.cell ||
      this._output?.isLive
    ) {
      return;
    }
    if (model.collaborative) {
      // The server may already be writing to the shared document.
      this.run?.output.close();
    }
    if (this._state.source === 'future') {
      // Continue from what the cell shows: drawing megabytes anew would stall the page.
      const isFilled = reason === 'shortened' && this.run?.isReliable;
      const filledCell = isFilled ? this.cell : undefined;
      const output = new ServerOutput(this.record.id, stream, filledCell);
      this._state = { source: 'server', reason, output };
    }
    this._state.output.start();
  }

  /** Stops the server's updates, until the next `switchToServer`. */
  pause(): void {
    this._output?.stop();
  }

  /**
   * Notes that the future may miss messages from now on. An unfinished run switches
   * to the server.
   */
  noteConnectionLost(): void {
    if (this.source === 'future' && this.run?.isReliable) {
      this.run.isReliable = false;
      this.onChanged();
    }
  }

  /** Attaches to the new model that a move or an Undo made for its cell. */
  moveTo(cell: ICodeCellModel): void {
    const left = this._atDeletion;
    this._cell = cell;
    this._atDeletion = this.mergedCell = null;
    this._trackCellText();
    if (this.run) {
      this.run.isReliable = false;
    }
    if (this._output?.outputs) {
      // JupyterLab has just connected the future to the new cell's output area.
      this.run?.output.close();
    }
    if (
      !this.isOver ||
      (left && (!left.isOver || left.revision !== this.record?.revision))
    ) {
      this.switchToServer('moved');
    }
    this.onChanged();
  }

  /** Stops showing output, because its cell was deleted. */
  detach(): void {
    this._atDeletion = { isOver: this.isOver, revision: this.record?.revision };
    this.pause();
    if (this.record && this._options.stream.holdsLeases) {
      this.run?.output.close();
    }
  }

  receive(message: OutputsMessage): void {
    if (this._output?.receive(message)) {
      this.run?.output.close();
      this._options.scheduler.request(this._paint);
    }
  }

  /**
   * Drops the output so far, because the user cleared the running cell. Notify the
   * server first.
   */
  discardOutput(): void {
    this.run?.output.discard();
    this._output?.restart();
  }

  override dispose(): void {
    this.pause();
    super.dispose();
  }

  protected override get isFedByFuture(): boolean {
    return super.isFedByFuture && this.source === 'future';
  }

  protected override get isBehind(): boolean {
    // If it ended before the page loaded, its marker need not wait for the output.
    return this.source === 'server'
      ? this._wasActive && this._paintedRevision < this.record!.revision
      : super.isBehind;
  }

  protected override onChanged(): void {
    if (this.isDisposed) {
      return;
    }
    const { run, _state: state } = this;
    if (
      run?.futureState === 'disposed' ||
      (run?.futureState === 'pending' && !run.isReliable)
    ) {
      this._planSwitch('future-lost');
    }
    if (state.source === 'future' && state.pending && !this._isCutOff) {
      this.switchToServer(state.pending);
    }
    this._wasActive ||= !this.isOver;
    if (this.source === 'server') {
      this._options.scheduler.request(this._paint);
    }
    super.onChanged();
  }

  protected override onOverdue(): void {
    super.onOverdue();
    // If the reply has arrived, the page is only slow. Keep the future then: the server's
    // copy would overtake waiting messages that the outputs may depend on.
    if (this.run && isActive(this.run.state)) {
      this.noteConnectionLost();
    }
  }

  private get _output(): ServerOutput | null {
    return this._state.source === 'server' ? this._state.output : null;
  }

  /** Whether a restart ended it. One that was sent after a death runs on the new kernel instead. */
  private get _isCutOff(): boolean {
    const { run, record } = this;
    const hasRunSince =
      !run?.execution.started_at &&
      !!record?.started_at &&
      record.state !== 'died' &&
      record.state !== 'interrupted';
    return !!run?.isAbandoned && !hasRunSince;
  }

  private _planSwitch(reason: SwitchReason): void {
    if (this._state.source === 'future') {
      this._state.pending ??= reason;
    }
  }

  private _trackCellText(): void {
    const { sharedModel } = this._cell;
    this.cellText = sharedModel.getSource();
    sharedModel.changed.connect((_, { sourceChange }) => {
      if (sourceChange) {
        const wasEdited = this.isEdited;
        this.cellText = sharedModel.getSource();
        if (this.isEdited !== wasEdited) {
          this.changed.emit();
        }
      }
    }, this);
  }

  private _paint = (until: number): boolean => {
    const { cell, _output: output } = this;
    if (!cell || !output || this.isDisposed) {
      return true;
    }
    const { model } = this._options;
    const wasDirty = model.dirty;
    // A shared document receives the output from the server. Painting would double it.
    const finished =
      model.collaborative || output.paint(cell, this.record!, until);
    if (finished) {
      this._paintedRevision = output.revision;
      super.onChanged();
    }
    // The server writes others' runs to the file. If a tab that only watches
    // autosaved them, it would conflict with the tab that ran them.
    if (!this.run && !model.collaborative) {
      model.dirty = wasDirty;
    }
    return finished;
  };

  /** How many prompts this page had answered when the last one closed. */
  private _answers = 0;
  private _atDeletion: { isOver: boolean; revision?: number } | null = null;
  private _inputs: IOutdatedInput | null = null;
  private _paintedRevision = -1;
  private _state: OutputSource = { source: 'future', pending: null };
  private _wasActive = false;
}

export namespace NotebookExecution {
  export interface IOptions {
    readonly model: INotebookModel;
    readonly stream: EventStream;
    readonly scheduler: PaintScheduler;
  }
}
