import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { IVigilCards } from '../cards/plugin';
import { IVigilActions } from '../execution/actions';
import { type Connections, IVigilConnections } from '../plugins/connections';
import { IVigilServer } from '../server/plugin';
import { registerTarget } from './target';

export const commPlugin: JupyterFrontEndPlugin<void> = {
  id: 'jupyterlab-vigil:comm',
  description: 'Registers the comm target "vigil" on every kernel connection.',
  requires: [IVigilConnections, IVigilServer, IVigilActions, IVigilCards],
  autoStart: true,
  activate: (
    _,
    connections: Connections,
    { store, stream }: IVigilServer,
    actions: IVigilActions,
    cards: IVigilCards
  ) => {
    connections.watch(kernel =>
      registerTarget(kernel, stream, { store, actions, cards: cards.local })
    );
  }
};
