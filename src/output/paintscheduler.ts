import { Disposable } from '../shared/disposable';
import { sleep, Timer } from '../shared/timer';

/** Paints waiting output until the time `until`. Returns whether it has painted all of it. */
export type Paint = (until: number) => boolean;

/** After a paint, the scheduler rests this many times as long as the paint took. */
const REST_FACTOR = 8;
const MIN_REST = 50;
const MAX_REST = 1000;
/** How long one turn may hold the main thread, in milliseconds. */
const TURN = 25;

/**
 * Decides when output is painted: at once after a quiet spell, and less often the
 * more a paint costs.
 */
export class PaintScheduler extends Disposable {
  request(paint: Paint): void {
    this._waiting.add(paint);
    if (!this._isBusy) {
      this._turn();
    }
  }

  /**
   * Paints all that waits, with short breaks for the page. Returns undefined if no
   * break was needed.
   */
  drain(): Promise<void> | undefined {
    // A hidden tab need not stay responsive, and its timers are slow.
    if (this._paint(document.hidden ? Infinity : TURN)) {
      return undefined;
    }
    return sleep().then(() => this.drain());
  }

  /** Paints all that waits, with no break. */
  flush(): void {
    this._paint(Infinity);
  }

  private _turn(): void {
    // Set before painting, because a paint may request another.
    this._isBusy = this._waiting.size > 0;
    if (!this._isBusy) {
      return;
    }
    const start = performance.now();

    const finished = this._paint(TURN);
    const cost = performance.now() - start;
    const rest = finished ? Math.max(MIN_REST, cost * REST_FACTOR) : cost;
    this._timer.start(Math.min(MAX_REST, rest));
  }

  private _paint(budget: number): boolean {
    const until = performance.now() + budget;
    for (const paint of [...this._waiting]) {
      this._waiting.delete(paint);
      try {
        if (!paint(until)) {
          this._waiting.add(paint);
        }
      } catch (error) {
        console.error('Vigil could not show an output.', error);
      }
    }
    return !this._waiting.size;
  }

  /** Whether it is painting, or resting after a paint. */
  private _isBusy = false;
  private _timer = this.own(new Timer(() => this._turn()));
  private _waiting = new Set<Paint>();
}
