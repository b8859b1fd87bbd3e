import type { ReadonlyJSONValue } from '@lumino/coreutils';
import { Signal } from '@lumino/signaling';
import type { IVigilServer } from '../server/plugin';
import type { ICard, ICardSource } from './types';

type WireCard = Omit<ICard, 'buffers'> & { buffers: string[] };

function routeOf(jobId: string): string {
  return `jobs/${encodeURIComponent(jobId)}/cards`;
}

function decode(base64: string): Uint8Array {
  return Uint8Array.from(atob(base64), character => character.charCodeAt(0));
}

/** The server's cards, or the page's own where the server half is missing. */
export class CardSource implements ICardSource {
  readonly changed = new Signal<this, string>(this);

  constructor(
    private _server: IVigilServer,
    private _local: ICardSource
  ) {
    _local.changed.connect((_, jobId) => this.changed.emit(jobId));
    _server.store.changed.connect((_, change) => {
      if (change.type === 'card') {
        this.changed.emit(change.job_id);
      }
    });
  }

  async list(jobId: string): Promise<ICard[]> {
    if (this._server.stream.connection === 'missing') {
      return this._local.list(jobId);
    }
    const { cards } = await this._server.rest.request<{ cards: WireCard[] }>(
      'GET',
      routeOf(jobId)
    );
    return cards.map(card => ({ ...card, buffers: card.buffers.map(decode) }));
  }

  async send(
    jobId: string,
    cardId: string,
    event: ReadonlyJSONValue
  ): Promise<void> {
    if (this._server.stream.connection === 'missing') {
      return this._local.send(jobId, cardId, event);
    }
    const route = `${routeOf(jobId)}/${encodeURIComponent(cardId)}/events`;
    await this._server.rest.request('POST', route, { event });
  }
}
