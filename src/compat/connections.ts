import type { Kernel } from '@jupyterlab/services';
import { DisposableDelegate, type IDisposable } from '@lumino/disposable';
import { Signal } from '@lumino/signaling';
import { Disposable } from '../shared/disposable';
import { wrapMethod } from './patch';

/** Tracks every kernel connection of this page, whichever widget or extension made it. */
export class KernelConnections extends Disposable {
  constructor(readonly manager: Kernel.IManager) {
    super();
    // Wrap `connectTo`, which sessions use too: the manager has no signal for new connections.
    wrapMethod(manager, 'KernelManager', 'connectTo', connectTo => options => {
      const kernel = connectTo(options);
      if (!this.isDisposed) {
        this._open.add(kernel);
        kernel.disposed.connect(() => this._open.delete(kernel));
        this._added.emit(kernel);
      }
      return kernel;
    });
  }

  /** Calls `attach` once for each connection, present and future. Its errors are only logged. */
  watch(attach: (kernel: Kernel.IKernelConnection) => void): IDisposable {
    const onAdded = (_: unknown, kernel: Kernel.IKernelConnection): void => {
      try {
        attach(kernel);
      } catch (error) {
        console.error('Vigil could not attach to a kernel connection.', error);
      }
    };
    this._added.connect(onAdded);
    [...this._open].forEach(kernel => onAdded(this, kernel));
    return new DisposableDelegate(() => this._added.disconnect(onAdded));
  }

  find(id: string): Kernel.IKernelConnection | undefined {
    return [...this._open].find(kernel => kernel.id === id);
  }

  /** Returns a new connection that does not handle comms. The caller disposes of it. */
  async connect(id: string): Promise<Kernel.IKernelConnection> {
    const model = await this.manager.findById(id);
    if (!model) {
      throw new Error(`There is no kernel with the id "${id}".`);
    }
    return this.manager.connectTo({ model, handleComms: false });
  }

  /**
   * Runs `action` on an open connection, so that its notebook notices, or else on a
   * temporary one.
   */
  async use(
    id: string,
    action: (kernel: Kernel.IKernelConnection) => Promise<void>
  ): Promise<void> {
    const open = this.find(id);
    const kernel = open ?? (await this.connect(id));
    try {
      await action(kernel);
    } finally {
      if (!open) {
        kernel.dispose();
      }
    }
  }

  private _added = new Signal<this, Kernel.IKernelConnection>(this);
  private _open = new Set<Kernel.IKernelConnection>();
}
