import { URLExt } from '@jupyterlab/coreutils';
import { ServerConnection } from '@jupyterlab/services';
import type { IDisposable } from '@lumino/disposable';
import { Poll } from '@lumino/polling';
import { type ISignal, Signal } from '@lumino/signaling';
import type { Change } from '../model/types';
import { Timer, whenIdle } from '../shared/timer';
import type { PageMessage, ServerMessage } from './protocol';
import { API_PATH, type RestClient } from './restapi';
import { validateStreamMessage } from './validate';

/**
 * The state of the event stream. `missing`: the server half is not installed. `forbidden`: no
 * permission. `blocked`: its routes answer, but something on the way refuses the websocket.
 */
export type Connection =
  'connecting' | 'online' | 'offline' | 'missing' | 'forbidden' | 'blocked';

/** Whether the server half answers this user, on the event stream or at least over REST. */
export function isReachable(connection: Connection): boolean {
  return connection === 'online' || connection === 'blocked';
}

/** Whether the store is kept up to date: by the server half, or by the page in its place. */
export function isStoreLive(connection: Connection): boolean {
  return isReachable(connection) || connection === 'missing';
}

/** The header with which a server half that has stepped aside answers each route. */
const STEPS_ASIDE = 'Vigil-Steps-Aside';
/** A socket that stays silent for this many pings counts as half open. */
const MISSED_PINGS = 2.5;
/** The milliseconds that a busy page gets to handle waiting messages before a silent socket is dropped. */
const IDLE_TIMEOUT = 10_000;
/** The milliseconds without sending after which `keepAlive` sends a pong. */
const KEEP_ALIVE = 2000;

/** Returns the valid messages in one websocket frame, and logs the others. */
function parseFrame(frame: string): (Change | ServerMessage)[] {
  const messages: unknown[] = [JSON.parse(frame)].flat();
  return messages.flatMap(message => {
    try {
      return validateStreamMessage(message);
    } catch (error) {
      console.error('Vigil ignored a message on its event stream.', error);
      return [];
    }
  });
}

/** The server's event stream, which reconnects and resumes without a gap. */
export class EventStream implements IDisposable {
  constructor(private _rest: RestClient) {
    this._poll = new Poll({
      name: 'jupyterlab-vigil:EventStream',
      factory: () => this._listen(),
      frequency: { interval: 250, backoff: true, max: 3000 },
      standby: 'never'
    });
  }

  /** Why the server half is `missing` although it is enabled, in the server's words. */
  stepAsideReason: string | null = null;

  get connection(): Connection {
    return this._connection;
  }

  /** Whether the page has its leases, or will get them back when the server can be reached. */
  get holdsLeases(): boolean {
    return (
      this._connection === 'online' ||
      (this._connection === 'offline' && this._hadLeases)
    );
  }

  get connectionChanged(): ISignal<this, Connection> {
    return this._connectionChanged;
  }

  get received(): ISignal<this, Change | ServerMessage> {
    return this._received;
  }

  get isDisposed(): boolean {
    return this._poll.isDisposed;
  }

  /** Sends a message, and returns whether it could. Nothing is kept for later. */
  send(message: PageMessage): boolean {
    if (this._socket?.readyState !== WebSocket.OPEN) {
      return false;
    }
    this._socket.send(JSON.stringify(message));
    this._sentAt = performance.now();
    return true;
  }

  /** Sends a pong unasked. Call it during long work, since a page that is slow to answer loses its leases. */
  keepAlive(): void {
    if (performance.now() - this._sentAt > KEEP_ALIVE) {
      this.send({ type: 'pong' });
    }
  }

  /** Reconnects unless a message comes in time. Any message will do, as it shows that the socket works. */
  expectAnswer(milliseconds: number): void {
    // A second question must not give the first more time.
    if (this._connection === 'online' && !this._awaitsAnswer) {
      this._awaitsAnswer = true;
      this._watchdog.start(milliseconds);
    }
  }

  /**
   * Reconnects now: drops a socket that may be half open, or cuts short the wait
   * for the next try.
   */
  reconnect(): void {
    if (this._connection === 'online') {
      this._hangUp();
    } else if (this._connection === 'offline' && !this._socket) {
      void this._poll.refresh();
    }
  }

  dispose(): void {
    this._poll.dispose();
    this._watchdog.dispose();
    this._socket?.close();
    Signal.clearData(this);
  }

  /** Opens the socket and reads it. Resolves when the connection ends, and rejects if it never came up. */
  private async _listen(): Promise<void> {
    const socket = new this._rest.settings.WebSocket(this._url());
    this._socket = socket;
    await new Promise<void>(ended => {
      this._hangUp = ended;
      let maxSilence = 10_000;
      const watch = (): void => {
        this._awaitsAnswer = false;
        this._watchdog.start(maxSilence);
      };
      socket.onclose = () => ended();
      socket.onmessage = event => {
        parseFrame(event.data).forEach(receive);
        watch();
      };
      const receive = (message: Change | ServerMessage): void => {
        if ('seq' in message) {
          this._seq = message.seq;
        } else if (message.type === 'ping') {
          maxSilence = message.interval * 1000 * MISSED_PINGS;
          this.send({ type: 'pong' });
        }
        this._received.emit(message);
        // The server sends its first ping after the changes that the page missed.
        if (message.type === 'ping') {
          this._setConnection('online');
        }
      };
      watch();
    });
    this._watchdog.stop();
    socket.onmessage = null;
    socket.close();
    this._socket = null;
    if (this._connection === 'online') {
      this._setConnection('offline');
      return;
    }
    const diagnosis = await this._diagnose();
    // One refusal proves nothing: the server may have come back just after it.
    this._refusals = diagnosis === 'blocked' ? this._refusals + 1 : 0;
    if (this._refusals !== 1) {
      this._setConnection(diagnosis);
    }
    if (this._connection === 'missing' || this._connection === 'forbidden') {
      void this._poll.stop();
    }
    throw new Error(`The event stream is ${this._connection}.`);
  }

  private _onSilence(): void {
    const hangUp = this._hangUp;
    whenIdle(() => this._watchdog.isPending || hangUp(), IDLE_TIMEOUT);
  }

  /** Finds out over HTTP why the websocket failed, since a websocket does not say. */
  private async _diagnose(): Promise<Connection> {
    try {
      await this._rest.jobs({ limit: 1 });
      return 'blocked';
    } catch (error) {
      if (
        error instanceof ServerConnection.ResponseError &&
        this._seq === null
      ) {
        const { status, headers } = error.response;
        this.stepAsideReason = headers.has(STEPS_ASIDE) ? error.message : null;
        return status === 404
          ? 'missing'
          : status === 403
            ? 'forbidden'
            : 'offline';
      }
    }
    return 'offline';
  }

  private _url(): string {
    const { wsUrl, token, appendToken } = this._rest.settings;
    const query = new URLSearchParams({ batch: '1' });
    if (this._seq !== null) {
      query.set('since', String(this._seq));
    }
    if (appendToken && token) {
      query.set('token', token);
    }
    return `${URLExt.join(wsUrl, API_PATH, 'events')}?${query}`;
  }

  private _setConnection(connection: Connection): void {
    if (connection !== this._connection) {
      this._hadLeases = this._connection === 'online';
      this._refusals = connection === 'online' ? 0 : this._refusals;
      this._connection = connection;
      this._connectionChanged.emit(connection);
    }
  }

  private _awaitsAnswer = false;
  private _connection: Connection = 'connecting';
  private _connectionChanged = new Signal<this, Connection>(this);
  private _hadLeases = false;
  private _hangUp = (): void => undefined;
  private _poll: Poll;
  private _received = new Signal<this, Change | ServerMessage>(this);
  private _refusals = 0;
  private _sentAt = 0;
  private _seq: number | null = null;
  private _socket: WebSocket | null = null;
  private _watchdog = new Timer(() => this._onSilence());
}
