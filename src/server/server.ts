import type { ServerConnection } from '@jupyterlab/services';
import { Store } from '../model/store';
import type { Change } from '../model/types';
import { Disposable } from '../shared/disposable';
import { AttentionReporter } from './attention';
import type { ServerMessage } from './protocol';
import { RestClient } from './restapi';
import { StatusPoll } from './statuspoll';
import { EventStream } from './stream';

/** The server half as Vigil's own plugins see it. Other extensions use `IVigil`. */
export interface IVigilServer {
  readonly rest: RestClient;
  readonly stream: EventStream;
  readonly store: Store;
  readonly poll: StatusPoll;
}

/** Connects to the server half, and keeps a store up to date with what it sends. */
export class VigilServer extends Disposable implements IVigilServer {
  constructor(settings: ServerConnection.ISettings) {
    super();
    this.rest = new RestClient(settings);
    this.stream = this.own(new EventStream(this.rest));
    this.stream.received.connect(this._onMessage, this);
    this.poll = this.own(new StatusPoll(this.rest, this.stream, this.store));
    this.own(new AttentionReporter(this.stream));
    window.addEventListener('online', this._reconnect);
  }

  readonly rest: RestClient;
  readonly stream: EventStream;
  readonly store = new Store();
  readonly poll: StatusPoll;

  override dispose(): void {
    window.removeEventListener('online', this._reconnect);
    super.dispose();
  }

  private _onMessage(_: unknown, message: Change | ServerMessage): void {
    if ('seq' in message) {
      this.store.apply(message);
    } else if (message.type === 'ping') {
      this.store.setClock(message.now);
    }
  }

  private _reconnect = (): void => this.stream.reconnect();
}
