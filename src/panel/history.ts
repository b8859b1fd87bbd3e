import { Signal } from '@lumino/signaling';
import { type IJob, isActive } from '../model/types';
import { messageOf } from '../shared/errors';
import type { IHistoryPage, IHistoryQuery } from '../tokens';

export const PAGE_SIZE = 50;
/** The most rows in the list. Past that, the newest are dropped as older ones are loaded. */
export const MAX_ROWS = 300;

export interface IJobFilter {
  readonly text: string;
  /** States with commas between, or empty for all. */
  readonly states: string;
}

function newestFirst(a: IJob, b: IJob): number {
  return Date.parse(b.created_at) - Date.parse(a.created_at);
}

/** Pages through the server's jobs for one filter, and keeps a bounded number of them. */
export class History {
  readonly changed = new Signal<this, void>(this);
  /** Whether the first page has come. */
  loaded = false;
  /** Whether newer jobs have been dropped to make room for older ones. */
  trimmed = false;
  error: string | null = null;

  constructor(
    readonly filter: IJobFilter,
    private _fetch: (query: IHistoryQuery) => Promise<IHistoryPage>
  ) {}

  get hasOlder(): boolean {
    return this._next !== null;
  }

  /** Reads the newest page, to learn of jobs that have ended since. */
  async refresh(): Promise<void> {
    await this._read(undefined, page => {
      if (this.trimmed) {
        return;
      }
      const joins = page.jobs.some(job => this._jobs.has(job.id));
      if (!joins || !page.next || this._jobs.size > MAX_ROWS) {
        this._jobs.clear();
        this._next = page.next;
      }
      page.jobs.forEach(job => this._jobs.set(job.id, job));
      this.loaded = true;
    });
  }

  async older(): Promise<void> {
    const before = this._next;
    if (before === null) {
      return;
    }
    await this._read(before, page => {
      if (before === this._next) {
        this._next = page.next;
        page.jobs.forEach(job => this._jobs.set(job.id, job));
        const all = [...this._jobs.values()].sort(newestFirst);
        for (const job of all.slice(0, -MAX_ROWS)) {
          this._jobs.delete(job.id);
          this.trimmed = true;
        }
      }
    });
  }

  /** Drops jobs that the server has deleted. */
  remove(ids: readonly string[]): void {
    ids.forEach(id => this._jobs.delete(id));
    this.changed.emit();
  }

  /** Returns the rows to show: the loaded pages and the `live` jobs, which are newer but lack code. */
  rows(live: readonly IJob[]): { active: IJob[]; ended: IJob[] } {
    const { text, states } = this.filter;
    const needle = text.toLowerCase();
    const mentions = (job: IJob): boolean =>
      this._jobs.has(job.id) ||
      [
        job.path,
        job.output,
        job.parameters && JSON.stringify(job.parameters),
        ...job.executions.flatMap(each => [each.code ?? each.title, each.cause])
      ].some(each => each?.toLowerCase().includes(needle));
    const jobs = new Map(
      [...this._jobs].filter(([, job]) => !isActive(job.state))
    );
    for (const job of live) {
      const inWindow =
        isActive(job.state) || !this.trimmed || this._jobs.has(job.id);
      if (inWindow && (!needle || mentions(job))) {
        jobs.set(job.id, job);
      }
    }
    const rows = [...jobs.values()]
      .filter(job => !states || states.split(',').includes(job.state))
      .sort(newestFirst);
    const waiting = rows.filter(job => job.state === 'queued').reverse();
    return {
      active: [
        ...rows.filter(job => isActive(job.state) && job.state !== 'queued'),
        ...waiting
      ],
      ended: rows.filter(job => !isActive(job.state))
    };
  }

  private async _read(
    before: string | undefined,
    take: (page: IHistoryPage) => void
  ): Promise<void> {
    const { text: q, states: state } = this.filter;
    try {
      take(await this._fetch({ q, state, before, limit: PAGE_SIZE }));
      this.error = null;
    } catch (error) {
      this.error = messageOf(error);
    }
    this.changed.emit();
  }

  private _jobs = new Map<string, IJob>();
  private _next: string | null = null;
}
