import { WIDGET_VIEW } from '../model/mime';
import type { IProgress } from '../model/types';
import { Bars } from './bars';
import { LineCounts } from './counts';
import { HINT, HTML, MAX_LABEL } from './patterns';
import { TAIL, TextReader } from './text';
import { type Fields, fieldsOf, KernelWidgets } from './widgets';

/** Works out one execution's progress from its IOPub messages. `now` is in seconds, on any one clock. */
export class ProgressReader {
  constructor(private _widgets = new KernelWidgets()) {}

  /** Reads any IOPub message of the execution. Returns whether the progress changed. */
  feed(type: string, content: unknown, now: number): boolean {
    const read = this._read(type, fieldsOf(content) ?? {}, now);
    return read && !this._reported && this._changed(now);
  }

  /** Records progress that the cell reports itself. From then on, bars in its output do not count. */
  report(
    done: number,
    total: number | null,
    label: string | null,
    now: number
  ): void {
    this._reported ??= new Bars();
    this._reported.update(
      {
        kind: 'report',
        key: 'report',
        done: Math.max(0, done),
        total: total !== null && total > 0 ? total : null,
        label: label?.slice(0, MAX_LABEL) || null,
        eta: null
      },
      now
    );
  }

  current(now: number): IProgress | null {
    if (this._reported) {
      return this._reported.current(now);
    }
    const { label } = this._counts;
    const count = label ? { fraction: null, label, eta: null } : null;
    return this._bars.current(now) ?? count;
  }

  private _read(type: string, content: Fields, now: number): boolean {
    switch (type) {
      case 'stream':
        return (
          typeof content.text === 'string' &&
          this._readStream(content.text, content.name === 'stderr', now)
        );
      case 'display_data':
      case 'update_display_data':
        return this._readDisplay(fieldsOf(content.data), now);
      case 'comm_open':
      case 'comm_msg':
      case 'comm_close':
        return this._widgets.feed(type, content, this._bars, now);
      default:
        return false;
    }
  }

  private _readStream(text: string, stderr: boolean, now: number): boolean {
    if (text.slice(-TAIL).trim()) {
      this._bars.noteText(now);
    }
    const hasCounted = this._counts.write(text, stderr, now);
    return this._text.write(text, stderr, now) || hasCounted;
  }

  private _readDisplay(data: Fields | null, now: number): boolean {
    // A widget's plain text is a stale picture of it.
    if (!data || WIDGET_VIEW in data) {
      return false;
    }
    const { 'text/html': markup, 'text/plain': text } = data;
    const reading =
      typeof markup === 'string' && HTML.read(markup.slice(0, TAIL));
    if (reading) {
      this._bars.update(reading, now);
      return true;
    }
    if (typeof text === 'string' && HINT.test(text.slice(-TAIL))) {
      this._text.read(text.slice(-TAIL), now);
      return true;
    }
    return false;
  }

  private _changed(now: number): boolean {
    const last = this._last;
    const next = (this._last = this.current(now));
    if (!last || !next) {
      return last !== next;
    }
    return (
      last.fraction !== next.fraction ||
      last.label !== next.label ||
      (last.eta === null) !== (next.eta === null)
    );
  }

  private _bars = new Bars();
  private _text = new TextReader(this._bars);
  private _counts = new LineCounts(this._bars);
  private _reported: Bars | null = null;
  private _last: IProgress | null = null;
}
