import type { ReadonlyJSONObject, ReadonlyJSONValue } from '@lumino/coreutils';
import type { Store } from '../model/store';
import type { ICard } from '../server/backend';
import { BoundedMap } from '../shared/boundedmap';

const MAX_CARDS = 200;
const MAX_POINTS = 1000;
const MAX_SERIES = 50;

interface IEntry {
  jobId: string;
  card: ICard;
  send(event: ReadonlyJSONValue): void;
}

/** Keeps the latest cards that kernels sent to this page, where the server half is missing. */
export class LocalCards {
  constructor(private _store: Store) {}

  create(jobId: string, id: string, name: string, send: IEntry['send']): void {
    const card = { id, name, props: {}, history: {}, buffers: [], revision: 0 };
    this._entries.set(id, { jobId, card, send });
  }

  update(id: string, props: ReadonlyJSONObject, buffers: Uint8Array[]): void {
    const entry = this._entries.get(id);
    if (!entry) {
      throw new Error(`There is no card with the id "${id}".`);
    }
    const { card } = entry;
    const history = new Map(Object.entries(card.history));
    for (const [name, value] of Object.entries(props)) {
      const fits = history.has(name) || history.size < MAX_SERIES;
      if (typeof value === 'number' && name !== 'step' && fits) {
        const points = history.get(name);
        const step =
          typeof props.step === 'number'
            ? props.step
            : nextStep(card, points?.at(-1)?.[0]);
        history.set(name, [...thinned(points), [step, value]]);
      }
    }
    entry.card = {
      ...card,
      props: { ...card.props, ...props },
      history: Object.fromEntries(history),
      buffers: buffers.length ? buffers : card.buffers,
      revision: card.revision + 1
    };
    const { revision } = entry.card;
    this._store.apply({
      seq: 0,
      type: 'card',
      job_id: entry.jobId,
      card_id: id,
      revision
    });
  }

  list(jobId: string): ICard[] {
    return [...this._entries.values()]
      .filter(entry => entry.jobId === jobId)
      .map(entry => entry.card);
  }

  send(id: string, event: ReadonlyJSONValue): void {
    this._entries.get(id)?.send(event);
  }

  private _entries = new BoundedMap<string, IEntry>(MAX_CARDS);
}

/** Returns the step for an update that gives none: it follows the last step, or is the revision. */
function nextStep({ props, revision }: ICard, last = -Infinity): number {
  return typeof props.step === 'number'
    ? Math.max(props.step, last + 1)
    : revision;
}

/** Drops every other point of a full series, so that it still spans the whole run. */
function thinned<Point>(points: readonly Point[] = []): readonly Point[] {
  return points.length < MAX_POINTS
    ? points
    : points.filter((_, index) => index % 2 === 0);
}
