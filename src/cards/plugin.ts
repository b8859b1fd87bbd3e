import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { Token } from '@lumino/coreutils';
import { IVigilServer } from '../server/plugin';
import { LocalCards } from './local';
import { MetricsCard } from './metrics';
import { CardRegistry } from './registry';
import { CardSource } from './source';
import { TableCard } from './table';
import type { ICardSource } from './types';

export interface IVigilCards {
  readonly registry: CardRegistry;
  readonly source: ICardSource;
  readonly local: LocalCards;
}

export const IVigilCards = new Token<IVigilCards>(
  'jupyterlab-vigil:IVigilCards'
);

export const cardsPlugin: JupyterFrontEndPlugin<IVigilCards> = {
  id: 'jupyterlab-vigil:cards',
  description: 'Keeps the cards of jobs and the components that show them.',
  requires: [IVigilServer],
  provides: IVigilCards,
  activate: (_, server: IVigilServer) => {
    const registry = new CardRegistry();
    registry.register('metrics', MetricsCard);
    registry.register('table', TableCard);
    const local = new LocalCards();
    return { registry, local, source: new CardSource(server, local) };
  }
};
