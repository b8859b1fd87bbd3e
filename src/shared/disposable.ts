import { DisposableSet, type IDisposable } from '@lumino/disposable';
import { Signal } from '@lumino/signaling';

/** A base class whose `dispose` disconnects its signals and disposes of what it owns. */
export class Disposable implements IDisposable {
  get isDisposed(): boolean {
    return this._owned.isDisposed;
  }

  dispose(): void {
    this._owned.dispose();
    Signal.clearData(this);
  }

  /** Returns `part`, which is disposed with this object, after the parts added before it. */
  protected own<Part extends IDisposable>(part: Part): Part {
    this._owned.add(part);
    return part;
  }

  private _owned = new DisposableSet();
}
