import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import type { Kernel } from '@jupyterlab/services';
import { Token } from '@lumino/coreutils';
import { DisposableDelegate, type IDisposable } from '@lumino/disposable';

type Listener = (kernel: Kernel.IKernelConnection) => void;

/** Every kernel connection of this page, whichever widget or extension made it. */
export class Connections {
  constructor(readonly manager: Kernel.IManager) {
    // The manager has no signal for this, and sessions connect through it too.
    const connectTo = manager.connectTo.bind(manager);
    manager.connectTo = options => {
      const kernel = connectTo(options);
      this._open.add(kernel);
      kernel.disposed.connect(() => this._open.delete(kernel));
      this._listeners.forEach(listener => tell(listener, kernel));
      return kernel;
    };
  }

  /** Calls `listener` once for each connection, present and future. */
  watch(listener: Listener): IDisposable {
    this._listeners.add(listener);
    this._open.forEach(kernel => tell(listener, kernel));
    return new DisposableDelegate(() => this._listeners.delete(listener));
  }

  find(id: string): Kernel.IKernelConnection | undefined {
    return [...this._open].find(kernel => kernel.id === id);
  }

  /** A new connection that leaves comms alone. The caller disposes of it. */
  async connect(id: string): Promise<Kernel.IKernelConnection> {
    const model = await this.manager.findById(id);
    if (!model) {
      throw new Error(`There is no kernel with the id "${id}".`);
    }
    return this.manager.connectTo({ model, handleComms: false });
  }

  /** Uses the page's own connection if there is one, so that its notebook takes part. */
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

  private _listeners = new Set<Listener>();
  private _open = new Set<Kernel.IKernelConnection>();
}

function tell(listener: Listener, kernel: Kernel.IKernelConnection): void {
  try {
    listener(kernel);
  } catch (error) {
    console.error('Vigil could not attach to a kernel connection.', error);
  }
}

export const IVigilConnections = new Token<Connections>(
  'jupyterlab-vigil:IVigilConnections'
);

export const connectionsPlugin: JupyterFrontEndPlugin<Connections> = {
  id: 'jupyterlab-vigil:connections',
  description: 'Keeps track of the kernel connections of the page.',
  provides: IVigilConnections,
  autoStart: true,
  activate: app => new Connections(app.serviceManager.kernels)
};
