import {
  type IRenderMimeRegistry,
  RenderMimeRegistry
} from '@jupyterlab/rendermime';
import type { Contents } from '@jupyterlab/services';
import { useEffect, useState } from 'react';
import {
  connectWidgets,
  type IWidgetConnection
} from '../compat/widgetmanager';

interface IConnection {
  users: number;
  /** Resolves to null where widgets cannot be drawn. */
  readonly ready: Promise<IWidgetConnection | null>;
}

/** Draws kernels' widgets for the panel. A kernel is connected to while any of them is shown. */
export class LiveWidgets {
  constructor(
    private _rendermime: IRenderMimeRegistry,
    private _contents: Contents.IManager
  ) {}

  /** Connects to the widgets of one kernel process. Returns a function that releases the connection. */
  use(
    kernelId: string,
    process: string,
    onReady: (ready: IWidgetConnection | null) => void
  ): () => void {
    const key = `${kernelId} ${process}`;
    const connection = this._connections.get(key) ?? this._connect(kernelId);
    this._connections.set(key, connection);
    connection.users++;
    let isUsed = true;
    void connection.ready.then(ready => isUsed && onReady(ready));
    return () => {
      isUsed = false;
      if (--connection.users === 0) {
        this._connections.delete(key);
        void connection.ready.then(ready => ready?.close());
      }
    };
  }

  private _connect(kernelId: string): IConnection {
    const contents = this._contents;
    const rendermime = this._rendermime.clone({
      resolver: new RenderMimeRegistry.UrlResolver({ path: '', contents })
    });
    const connected = connectWidgets(
      kernelId,
      rendermime,
      contents.serverSettings
    ).catch(error => void console.warn('Vigil cannot draw widgets.', error));
    return { users: 0, ready: connected.then(ready => ready ?? null) };
  }

  private _connections = new Map<string, IConnection>();
}

/** Returns the connection that draws a kernel's widgets. Null with no `kernelId`, and until it is ready. */
export function useWidgetRenderer(
  widgets: LiveWidgets | null,
  kernelId: string | null,
  process: string
): IWidgetConnection | null {
  const [connection, setConnection] = useState<IWidgetConnection | null>(null);
  useEffect(() => {
    const release =
      widgets && kernelId
        ? widgets.use(kernelId, process, setConnection)
        : null;
    return () => {
      setConnection(null);
      release?.();
    };
  }, [widgets, kernelId, process]);
  return connection;
}
