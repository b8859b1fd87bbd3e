import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { Token } from '@lumino/coreutils';
import { Store } from '../model/store';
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

export const IVigilServer = new Token<IVigilServer>(
  'jupyterlab-vigil:IVigilServer'
);

export const serverPlugin: JupyterFrontEndPlugin<IVigilServer> = {
  id: 'jupyterlab-vigil:server',
  description: 'Keeps a live copy of the kernels and jobs on the server.',
  provides: IVigilServer,
  activate: app => {
    const rest = new RestClient(app.serviceManager.serverSettings);
    const stream = new EventStream(rest);
    const store = new Store();
    stream.received.connect((_, message) => {
      if ('seq' in message) {
        store.apply(message);
      } else if (message.type === 'ping') {
        store.setClock(message.now);
      }
    });
    window.addEventListener('online', () => stream.reconnect());
    return { rest, stream, store, poll: new StatusPoll(rest, stream, store) };
  }
};
