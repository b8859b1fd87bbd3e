import { Signal } from '@lumino/signaling';
import type { IVigilCards } from '../cards/plugin';
import { type IJob, isActive } from '../model/types';
import type { IVigilServer } from '../server/plugin';

const REMEMBERED_JOBS = 1000;

function remember(map: Map<string, number>, id: string, value: number): void {
  map.delete(id);
  if (map.set(id, value).size > REMEMBERED_JOBS) {
    map.delete(map.keys().next().value!);
  }
}

/** One signal for all that the panel shows, and what the store does not keep. */
export class Activity {
  readonly changed = new Signal<this, void>(this);

  constructor(
    private _server: IVigilServer,
    cards: IVigilCards
  ) {
    const { store, stream } = _server;
    store.changed.connect((_, change) => {
      if (change.type === 'job') {
        remember(this._reportedAt, change.job.id, store.now());
      } else if (change.type === 'snapshot') {
        store.jobs.forEach(job =>
          remember(this._reportedAt, job.id, store.now())
        );
      }
      this.changed.emit();
    });
    cards.source.changed.connect((_, jobId) => {
      remember(this._cardRevisions, jobId, ++this._cardChanges);
      this.changed.emit();
    });
    cards.registry.changed.connect(() => this.changed.emit());
    stream.connectionChanged.connect(() => this.changed.emit());
  }

  /** Whether some clock on show runs by the second. */
  get busy(): boolean {
    return this._server.store.jobs.some(job => isActive(job.state));
  }

  cardRevision(jobId: string): number {
    return this._cardRevisions.get(jobId) ?? 0;
  }

  /** A job's ETA, counted down since it was reported; null once it is overdue. */
  secondsLeft(job: IJob): number | null {
    const now = this._server.store.now();
    const age = (now - (this._reportedAt.get(job.id) ?? now)) / 1000;
    return job.eta !== null && job.eta > age ? job.eta - age : null;
  }

  private _cardChanges = 0;
  private _cardRevisions = new Map<string, number>();
  private _reportedAt = new Map<string, number>();
}
