import type { ReadonlyJSONValue } from '@lumino/coreutils';
import type { ISignal } from '@lumino/signaling';
import type { ICardProps } from '../tokens';

export interface ICard extends Omit<ICardProps, 'send'> {
  readonly id: string;
  readonly name: string;
  readonly revision: number;
}

/** Where the cards of jobs are kept: on the server, or else in this page. */
export interface ICardSource {
  /** Carries the id of the job whose cards changed. */
  readonly changed: ISignal<unknown, string>;
  list(jobId: string): Promise<ICard[]>;
  send(jobId: string, cardId: string, event: ReadonlyJSONValue): Promise<void>;
}
