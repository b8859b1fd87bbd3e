/** The shortest time between two batches, in milliseconds. */
const INTERVAL = 100;

/** Hands on what changed, each once: soon when it is calm, ten times a second at most. */
export class Batch<T> {
  constructor(private _handle: (items: T[]) => void) {}

  add(item: T): void {
    if (!this._items.size) {
      const wait = this._last + INTERVAL - performance.now();
      window.setTimeout(() => this._flush(), wait);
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
}
