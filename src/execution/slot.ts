import type { IMarkerSource } from '../marker/markers';
import { type IExecution, isActive } from '../model/types';
import type { Run } from './run';

/** How long a marker waits for output that the server says is complete. */
const PATIENCE = 2000;
/** One large message, or a busy page, can keep a sound socket silent for seconds. */
const MAX_SILENCE = 10_000;
/** These end with a reply, and their last output comes by another socket than the news. */
const REPLIED = ['done', 'error', 'timeout', 'interrupted'];

/** A cell's latest execution: the server's record of it, this page's run, or both. */
export class Slot implements IMarkerSource {
  constructor(
    readonly run: Run | null,
    protected changed: () => void
  ) {
    run?.changed.connect(() => this.onChanged());
  }

  get record(): IExecution | null {
    return this._record;
  }

  set record(record: IExecution) {
    this._record = record;
    this.onChanged();
  }

  get requestId(): string {
    return this._record?.request_id ?? this.run!.future.msg.header.msg_id;
  }

  /** What the marker shows. It says Done only once the output is there to read. */
  get execution(): IExecution {
    const record = this._record;
    if (!record) {
      return this.run!.execution;
    }
    if (this._lags && !this._isOverdue) {
      return { ...record, state: 'running', ended_at: null, cause: null };
    }
    if (record.state !== 'running' || !this.isFedByHook) {
      return record;
    }
    const { last_line, progress } = this.run!.execution;
    const reported = record.progress?.estimated ? null : record.progress;
    return {
      ...record,
      last_line: last_line ?? record.last_line,
      progress: reported ?? progress ?? record.progress,
      omitted: record.omitted || this.run!.execution.omitted
    };
  }

  protected get isFedByHook(): boolean {
    return this.run?.futureState === 'pending';
  }

  /** Whether the cell still lacks output that the record has. */
  protected get isBehind(): boolean {
    return this.isFedByHook;
  }

  protected onChanged(): void {
    if (!this._lags) {
      window.clearTimeout(this._timer);
      this._timer = 0;
    } else if (!this._isOverdue) {
      this._timer ||= this._wait();
    }
    this.changed();
  }

  protected onOverdue(): void {
    this._isOverdue = true;
    this.changed();
  }

  protected get isOver(): boolean {
    return !isActive(this._record?.state ?? this.run!.state);
  }

  private get _lags(): boolean {
    return REPLIED.includes(this._record?.state ?? '') && this.isBehind;
  }

  private _wait(): number {
    return window.setTimeout(() => {
      // The socket keeps its order, so while anything comes, the rest is on its way.
      if ((this.run?.silence ?? Infinity) < MAX_SILENCE) {
        this._timer = this._wait();
      } else {
        this.onOverdue();
      }
    }, PATIENCE);
  }

  private _isOverdue = false;
  private _record: IExecution | null = null;
  private _timer = 0;
}
