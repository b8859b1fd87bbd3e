import type { ISessionContext } from '@jupyterlab/apputils';
import { Signal } from '@lumino/signaling';
import type { IVigilServer } from '../server/plugin';

/** Long enough for the news that a kernel was shut down to come first. */
const SETTLE = 1000;

/**
 * JupyterLab gives a kernel's socket up when the server closes it for missed
 * pings, and never notices one that is half open. The event stream knows better.
 */
export function keepConnected(
  session: ISessionContext,
  { stream, store }: IVigilServer
): void {
  const receiver = {};
  let wasOffline = false;
  const reconnect = (evenIfConnected: boolean): void => {
    const kernel = session.session?.kernel;
    const isThere =
      kernel && !kernel.isDisposed && store.kernel(kernel.id)?.alive;
    if (
      isThere &&
      ['online', 'blocked'].includes(stream.connection) &&
      !session.isRestarting &&
      (evenIfConnected || kernel.connectionStatus === 'disconnected')
    ) {
      kernel.reconnect().catch(() => undefined);
    }
  };
  stream.connectionChanged.connect((_, connection) => {
    if (wasOffline) {
      reconnect(true);
    }
    wasOffline = connection === 'offline';
  }, receiver);
  session.connectionStatusChanged.connect((_, status) => {
    if (status === 'disconnected') {
      window.setTimeout(() => reconnect(false), SETTLE);
    }
  }, receiver);
  session.disposed.connect(() => Signal.clearData(receiver));
}
