/** Paints some of what waits, and says whether all of it is done. */
export type Paint = (until: number) => boolean;

/** The share of the page's time that painting output may take is one in this. */
const REST_FACTOR = 8;
const MIN_REST = 50;
const MAX_REST = 1000;
/** How long one turn may hold the main thread, in milliseconds. */
const TURN = 25;

/** Paints at once when output is calm, and less often the more a paint costs. */
export class Pacer {
  request(paint: Paint): void {
    this._waiting.add(paint);
    if (this._timer === null) {
      this._turn();
    }
  }

  /** Paints all that waits, with short breaks for the page. Undefined if it took none. */
  drain(): Promise<void> | undefined {
    // A hidden tab has nobody to be responsive for, and its timers are slow.
    if (this._paint(document.hidden ? Infinity : TURN)) {
      return undefined;
    }
    return new Promise(resolve => setTimeout(resolve)).then(() => this.drain());
  }

  /** Paints all that waits, whatever it takes. */
  flush(): void {
    this._paint(Infinity);
  }

  private _turn(): void {
    this._timer = null;
    if (!this._waiting.size) {
      return;
    }
    const start = performance.now();
    // Set first: a paint may ask for another.
    this._timer = 0;
    const finished = this._paint(TURN);
    const cost = performance.now() - start;
    const rest = finished ? Math.max(MIN_REST, cost * REST_FACTOR) : cost;
    this._timer = window.setTimeout(
      () => this._turn(),
      Math.min(MAX_REST, rest)
    );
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

  private _timer: number | null = null;
  private _waiting = new Set<Paint>();
}
