import { Disposable } from '../shared/disposable';
import type { EventStream } from './stream';

/** The least time between two reports of input, in milliseconds. */
const INTERVAL = 5000;
const INPUT_EVENTS = ['keydown', 'pointerdown', 'pointermove', 'wheel'];

/** Tells the server whether somebody is looking at the page, so that it can tell those who are away. */
export class AttentionReporter extends Disposable {
  constructor(private _stream: EventStream) {
    super();
    const options = { capture: true, passive: true, signal: this._end.signal };
    for (const type of INPUT_EVENTS) {
      window.addEventListener(type, event => this._onInput(event), options);
    }
    document.addEventListener(
      'visibilitychange',
      () => this._report(!document.hidden),
      options
    );
    window.addEventListener('pagehide', () => this._report(false), options);
    _stream.connectionChanged.connect(this._onConnection, this);
  }

  override dispose(): void {
    this._end.abort();
    super.dispose();
  }

  private _onInput({ isTrusted }: Event): void {
    const isDue = performance.now() - this._reportedAt >= INTERVAL;
    if (isTrusted && isDue && !document.hidden) {
      this._report(true);
    }
  }

  /** Reports attention on the first connection, when someone has just opened the page. */
  private _onConnection(): void {
    if (this._stream.connection === 'online') {
      this._reportedAt = -Infinity;
      if (!this._hasConnected && !document.hidden) {
        this._report(true);
      }
      this._hasConnected = true;
    }
  }

  private _report(looking: boolean): void {
    if (this._stream.send({ type: 'attention', looking })) {
      this._reportedAt = performance.now();
    }
  }

  private _end = new AbortController();
  private _hasConnected = false;
  private _reportedAt = -Infinity;
}
