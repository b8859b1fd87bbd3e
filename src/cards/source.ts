import type { ReadonlyJSONValue } from '@lumino/coreutils';
import { type ISignal, Signal } from '@lumino/signaling';
import type { IVigilServer } from '../server/server';
import { Disposable } from '../shared/disposable';
import type { ICardProps } from '../tokens';
import type { CardRegistry } from './registry';

export interface ICard extends Omit<ICardProps, 'send'> {
  readonly id: string;
  readonly name: string;
  readonly revision: number;
}

/** Lists the cards of jobs, which the server keeps or, without a server half, this page. */
export interface ICardSource {
  /** Emitted with the id of the job whose cards changed. */
  readonly changed: ISignal<unknown, string>;
  list(jobId: string): Promise<ICard[]>;
  send(jobId: string, cardId: string, event: ReadonlyJSONValue): Promise<void>;
}

/** The cards of jobs, and the components that show them. */
export interface IVigilCards {
  readonly registry: CardRegistry;
  readonly source: ICardSource;
}

function decode(base64: string): Uint8Array {
  return Uint8Array.from(atob(base64), character => character.charCodeAt(0));
}

/** The cards that the server keeps. */
export class ServerCards extends Disposable implements ICardSource {
  constructor(private _server: IVigilServer) {
    super();
    _server.store.changed.connect((_, change) => {
      if (change.type === 'card') {
        this.changed.emit(change.job_id);
      }
    }, this);
  }

  readonly changed = new Signal<this, string>(this);

  async list(jobId: string): Promise<ICard[]> {
    const cards = await this._server.rest.cards(jobId);
    return cards.map(card => ({ ...card, buffers: card.buffers.map(decode) }));
  }

  send(jobId: string, cardId: string, event: ReadonlyJSONValue): Promise<void> {
    return this._server.rest.sendCardEvent(jobId, cardId, event);
  }
}
