import { Disposable } from './disposable';
import { Timer } from './timer';

/** The shortest time between two batches, in milliseconds. */
const INTERVAL = 100;

/**
 * Collects items and handles them together, each once: right away after a quiet
 * spell, and otherwise at most ten times a second.
 */
export class Batch<T> extends Disposable {
  constructor(private _handle: (items: T[]) => void) {
    super();
  }

  add(item: T): void {
    if (!this._items.size) {
      this._timer.start(this._last + INTERVAL - performance.now());
    }
    this._items.add(item);
  }

  private _flush(): void {
    const items = [...this._items];
    this._items.clear();
    this._last = performance.now();
    this._handle(items);
  }

  private _items = new Set<T>();
  private _last = -INTERVAL;
  private _timer = this.own(new Timer(() => this._flush()));
}
