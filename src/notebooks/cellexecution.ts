import { Signal } from '@lumino/signaling';
import type { Run } from '../execution/run';
import type { IMarkerSource } from '../marker/source';
import { type IExecution, isActive } from '../model/types';
import { Disposable } from '../shared/disposable';
import { Timer } from '../shared/timer';

/** The milliseconds that a marker waits for output after the server has reported the end. */
const OUTPUT_WAIT = 2000;
/** The milliseconds of silence after which a socket counts as stalled. One message can take seconds. */
const MAX_SILENCE = 10_000;
/**
 * The states that come with a reply. They can arrive on the event stream before the
 * last output arrives on the kernel's socket.
 */
const REPLIED = ['done', 'error', 'timeout', 'interrupted'];

/** A cell's latest execution: the server's record of it, this page's run, or both. */
export class CellExecution extends Disposable implements IMarkerSource {
  constructor(readonly run: Run | null) {
    super();
    run?.changed.connect(this.onChanged, this);
  }

  /** Emitted when what its marker shows may have changed. */
  readonly changed = new Signal<this, void>(this);

  get record(): IExecution | null {
    return this._record;
  }

  set record(record: IExecution) {
    this._record = record;
    this._code ??= record.code ?? null;
    this.onChanged();
  }

  get requestId(): string {
    return this._record?.request_id ?? this.run!.future.msg.header.msg_id;
  }

  /** The code that ran, if known. It is kept here, since only a lease's record includes it. */
  get code(): string | null {
    return this.run?.future.msg.content.code ?? this._code;
  }

  /** The record that the marker shows. It says Done only once the output is there to read. */
  get execution(): IExecution {
    const record = this._record;
    if (!record) {
      return this.run!.execution;
    }
    if (this._lags && !this._isOverdue) {
      return { ...record, state: 'running', ended_at: null, cause: null };
    }
    if (record.state !== 'running' || !this.isFedByFuture) {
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

  protected get isFedByFuture(): boolean {
    return this.run?.futureState === 'pending';
  }

  /** Whether the cell still lacks output that the record has. */
  protected get isBehind(): boolean {
    return this.isFedByFuture;
  }

  protected onChanged(): void {
    if (!this._lags) {
      this._timer.stop();
    } else if (!this._isOverdue && !this._timer.isPending) {
      this._wait();
    }
    this.changed.emit();
  }

  /** Called when the marker stops waiting for the missing output. */
  protected onOverdue(): void {
    this._isOverdue = true;
    this.changed.emit();
  }

  protected get isOver(): boolean {
    return !isActive(this._record?.state ?? this.run!.state);
  }

  /** Whether the server has reported the end, but the cell still lacks output. */
  private get _lags(): boolean {
    return REPLIED.includes(this._record?.state ?? '') && this.isBehind;
  }

  private _wait(): void {
    this._waitingSince = performance.now();
    this._timer.start(OUTPUT_WAIT);
  }

  private _onWaited(): void {
    // The socket keeps its order, so as long as messages arrive, the rest is on its way.
    // A timer that is late shows that the page was busy, and messages may be waiting too.
    const wasBusy =
      !document.hidden &&
      performance.now() - this._waitingSince > 2 * OUTPUT_WAIT;
    if (wasBusy || (this.run?.silence ?? Infinity) < MAX_SILENCE) {
      this._wait();
    } else {
      this.onOverdue();
    }
  }

  private _code: string | null = null;
  private _isOverdue = false;
  private _record: IExecution | null = null;
  private _waitingSince = 0;
  private _timer = this.own(new Timer(() => this._onWaited()));
}
