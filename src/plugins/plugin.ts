import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { IVigilCards } from '../cards/plugin';
import { IVigilActions } from '../execution/actions';
import { IVigilServer } from '../server/plugin';
import { IVigil } from '../tokens';
import { createApi } from './api';
import { MiddlewareRegistry } from './chain';
import { type Connections, IVigilConnections } from './connections';
import { wrapConnection, wrapShutdowns } from './middleware';

export const apiPlugin: JupyterFrontEndPlugin<IVigil> = {
  id: 'jupyterlab-vigil:api',
  description: 'Provides IVigil to other extensions.',
  requires: [IVigilConnections, IVigilServer, IVigilActions, IVigilCards],
  provides: IVigil,
  autoStart: true,
  activate: (
    app,
    connections: Connections,
    server: IVigilServer,
    actions: IVigilActions,
    { registry: cards }: IVigilCards
  ) => {
    const middleware = new MiddlewareRegistry();
    connections.watch(kernel => wrapConnection(kernel, middleware));
    wrapShutdowns(app.serviceManager, middleware);
    return createApi({ server, actions, cards, connections, middleware });
  }
};
