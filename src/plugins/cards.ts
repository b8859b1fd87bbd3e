import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { CardRegistry } from '../cards/registry';
import { MetricsCard } from '../panel/cards/metrics';
import { TableCard } from '../panel/cards/table';
import { Tokens } from './tokens';

export const cardsPlugin: JupyterFrontEndPlugin<CardRegistry> = {
  id: 'jupyterlab-vigil:cards',
  description: 'Keeps the components that show the cards of jobs.',
  provides: Tokens.cards,
  activate: () => {
    const registry = new CardRegistry();
    registry.register('metrics', MetricsCard);
    registry.register('table', TableCard);
    return registry;
  }
};
