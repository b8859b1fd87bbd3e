import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { CardRegistry } from '../cards/registry';
import type { IVigilCards } from '../cards/source';
import { MetricsCard } from '../panel/cards/metrics';
import { TableCard } from '../panel/cards/table';
import { type IChosenBackend, Tokens } from './tokens';

export const cardsPlugin: JupyterFrontEndPlugin<IVigilCards> = {
  id: 'jupyterlab-vigil:cards',
  description: 'Keeps the cards of jobs and the components that show them.',
  requires: [Tokens.backend],
  provides: Tokens.cards,
  activate: (_, backend: IChosenBackend) => {
    const registry = new CardRegistry();
    registry.register('metrics', MetricsCard);
    registry.register('table', TableCard);
    return { registry, source: backend.cards };
  }
};
