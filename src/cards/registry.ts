import { DisposableDelegate, type IDisposable } from '@lumino/disposable';
import { type ISignal, Signal } from '@lumino/signaling';
import type { CardComponent } from '../tokens';

/**
 * Maps the names of cards to the React components that show them. No code ever
 * comes from a kernel.
 */
export class CardRegistry {
  get changed(): ISignal<this, void> {
    return this._changed;
  }

  get names(): string[] {
    return [...this._components.keys()].sort();
  }

  get(name: string): CardComponent | undefined {
    return this._components.get(name);
  }

  register(name: string, component: CardComponent): IDisposable {
    if (typeof name !== 'string' || !name || !component) {
      throw new TypeError('A card needs a name and a React component.');
    }
    if (this._components.has(name)) {
      throw new Error(`A card named "${name}" is already registered.`);
    }
    this._components.set(name, component);
    this._changed.emit();
    return new DisposableDelegate(() => {
      this._components.delete(name);
      this._changed.emit();
    });
  }

  private _changed = new Signal<this, void>(this);
  private _components = new Map<string, CardComponent>();
}
