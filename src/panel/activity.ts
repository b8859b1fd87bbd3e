import { Signal } from '@lumino/signaling';
import type { CardRegistry } from '../cards/registry';
import { partMissed } from '../compat/missing';
import { type IExecution, type IJob, isActive } from '../model/types';
import type { IVigilServer } from '../server/server';
import { BoundedMap } from '../shared/boundedmap';
import { Disposable } from '../shared/disposable';

const REMEMBERED_JOBS = 1000;

function promptKey({ prompt }: IExecution): string {
  return prompt ? (prompt.id ?? `text ${prompt.text}`) : '';
}

/** Emits one signal for any change that the panel shows, and keeps what the store does not. */
export class Activity extends Disposable {
  readonly changed = new Signal<this, void>(this);

  constructor(
    private _server: IVigilServer,
    cards: CardRegistry
  ) {
    super();
    const { store, stream } = _server;
    store.changed.connect((_, change) => {
      if (change.type === 'job') {
        this._reportedAt.set(change.job.id, store.now());
      } else if (change.type === 'snapshot') {
        store.jobs.forEach(job => this._reportedAt.set(job.id, store.now()));
      } else if (change.type === 'card') {
        this._cardRevisions.set(change.job_id, ++this._cardChanges);
      }
      this.changed.emit();
    }, this);
    store.executionChanged.connect((_, execution) => {
      if (this._drafts.get(execution.id)?.prompt !== promptKey(execution)) {
        this._drafts.delete(execution.id);
      }
    }, this);
    for (const signal of [
      cards.changed,
      stream.connectionChanged,
      partMissed
    ]) {
      signal.connect(() => this.changed.emit(), this);
    }
  }

  /** Whether a job is active, so that the panel's clocks must tick every second. */
  get busy(): boolean {
    return this._server.store.jobs.some(job => isActive(job.state));
  }

  cardRevision(jobId: string): number {
    return this._cardRevisions.get(jobId) ?? 0;
  }

  /** Returns a job's ETA, counted down since it was reported, or null once it is overdue. */
  secondsLeft(job: IJob): number | null {
    const now = this._server.store.now();
    const age = (now - (this._reportedAt.get(job.id) ?? now)) / 1000;
    return job.eta !== null && job.eta > age ? job.eta - age : null;
  }

  /** Returns what has been typed in answer to an execution's prompt, even if its box has closed since. */
  draftOf(execution: IExecution): string {
    const draft = this._drafts.get(execution.id);
    return draft?.prompt === promptKey(execution) ? draft.text : '';
  }

  keepDraft(execution: IExecution, text: string): void {
    this._drafts.set(execution.id, { prompt: promptKey(execution), text });
  }

  dropDraft(execution: IExecution): void {
    if (this.draftOf(execution)) {
      this._drafts.delete(execution.id);
    }
  }

  private _drafts = new BoundedMap<string, { prompt: string; text: string }>(
    REMEMBERED_JOBS
  );
  private _cardChanges = 0;
  private _cardRevisions = new BoundedMap<string, number>(REMEMBERED_JOBS);
  private _reportedAt = new BoundedMap<string, number>(REMEMBERED_JOBS);
}
