import type { ISessionContext } from '@jupyterlab/apputils';
import { Debouncer } from '@lumino/polling';
import type { IVigilServer } from '../server/server';
import { isReachable } from '../server/stream';
import { Disposable } from '../shared/disposable';
import { Timer } from '../shared/timer';

/**
 * The milliseconds to wait, so that a kernel's shutdown is reported before a
 * reconnect is tried.
 */
const SETTLE = 1000;
const QUIET = 300;

/**
 * Reconnects a session's kernel whenever the event stream shows that the server is
 * reachable. JupyterLab gives up on a socket that the server closed for missed pings,
 * and never notices one that is half open.
 */
export class KernelReconnector extends Disposable {
  constructor(
    private _session: ISessionContext,
    private _server: IVigilServer
  ) {
    super();
    let wasOffline = false;
    _server.stream.connectionChanged.connect((_, connection) => {
      if (wasOffline) {
        this._whenQuiet.start(QUIET);
      }
      wasOffline = connection === 'offline';
    }, this);
    // A page that was only busy has messages waiting, which a new socket would not bring again.
    _session.iopubMessage.connect(() => {
      if (this._whenQuiet.isPending) {
        this._whenQuiet.start(QUIET);
      }
    }, this);
    _session.connectionStatusChanged.connect((_, status) => {
      if (status === 'disconnected') {
        void this._afterSettling.invoke();
      }
    }, this);
  }

  private _reconnect(evenIfConnected: boolean): void {
    const { stream, store } = this._server;
    const kernel = this._session.session?.kernel;
    const isThere =
      kernel && !kernel.isDisposed && store.kernel(kernel.id)?.alive;
    if (
      isThere &&
      isReachable(stream.connection) &&
      !this._session.isRestarting &&
      (evenIfConnected || kernel.connectionStatus === 'disconnected')
    ) {
      kernel.reconnect().catch(() => undefined);
    }
  }

  private _whenQuiet = this.own(new Timer(() => this._reconnect(true)));
  private _afterSettling = this.own(
    new Debouncer(() => this._reconnect(false), SETTLE)
  );
}
