/** A map that drops its oldest entry once it is full. Setting a key makes it the newest. */
export class BoundedMap<Key, Value> extends Map<Key, Value> {
  constructor(private _capacity: number) {
    super();
  }

  override set(key: Key, value: Value): this {
    this.delete(key);
    super.set(key, value);
    if (this.size > this._capacity) {
      this.delete(this.keys().next().value!);
    }
    return this;
  }
}
