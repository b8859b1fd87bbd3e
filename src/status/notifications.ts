/** Which jobs deserve a notification, and in what words. */
import type { TranslationBundle } from '@jupyterlab/translation';
import { formatDuration, stateWord } from '../model/format';
import { currentOf, jobName, placeOf, runTime } from '../model/job';
import { type IJob, isActive } from '../model/types';
import { BoundedMap } from '../shared/boundedmap';

/** JupyterLab cuts a toast's text here. */
const TOAST_LENGTH = 140;
const REMEMBERED = 1000;

function clipped(text: string, length: number): string {
  const characters = [...text];
  return characters.length > length
    ? `${characters.slice(0, length - 1).join('')}…`
    : text;
}

/**
 * Identifies a notification. A job has one for its end, and one for each cell that
 * asks for input.
 */
export function notificationKey(job: IJob): string {
  return isActive(job.state) ? `input:${currentOf(job)?.id}` : `end:${job.id}`;
}

export function describe(job: IJob, trans: TranslationBundle): string {
  const name = clipped(jobName(job, trans), 50);
  const current = currentOf(job);
  if (job.state === 'done' || !current) {
    const took = formatDuration(runTime(job, 0) ?? 0);
    return trans.__('%1: %2 after %3', name, stateWord(job.state, trans), took);
  }
  const title = clipped(current.title, 30);
  const cell =
    job.executions.length > 1 ? `${placeOf(job, trans)} (${title})` : title;
  const head = trans.__(
    '%1: %2 in %3',
    name,
    stateWord(job.state, trans),
    cell
  );
  const reason = job.state === 'input' ? current.prompt?.text : current.cause;
  return clipped(
    [head, reason?.trim()].filter(Boolean).join('. '),
    TOAST_LENGTH
  );
}

export function describeAway(jobs: IJob[], trans: TranslationBundle): string {
  const each = (job: IJob): string =>
    `${jobName(job, trans)} (${stateWord(job.state, trans)})`;
  const text =
    jobs.length === 1
      ? trans.__('While you were away: %1', describe(jobs[0], trans))
      : trans.__(
          'While you were away, %1 jobs ended: %2',
          jobs.length,
          jobs.map(each).join(', ')
        );
  return clipped(text, TOAST_LENGTH);
}

/** Picks the jobs that deserve a notification, each once. */
export class NotificationFilter {
  /** Jobs that ended up to `since` are ignored. */
  constructor(private _since: number) {}

  /**
   * Returns the jobs that are `due`, and the seconds until a job that waits for
   * input passes `threshold`.
   */
  take(
    jobs: readonly IJob[],
    now: number,
    threshold: number
  ): { due: IJob[]; recheck: number | null } {
    const due: IJob[] = [];
    const waits: number[] = [];
    for (const job of jobs) {
      const ended = !isActive(job.state);
      const key = notificationKey(job);
      if ((!ended && job.state !== 'input') || this._taken.has(key)) {
        continue;
      }
      const took = runTime(job, now);
      const long = took !== null && took >= threshold;
      if (!ended && !long) {
        waits.push(threshold - (took ?? 0));
        continue;
      }
      this._taken.set(key, true);
      if (long && (!ended || Date.parse(job.ended_at!) > this._since)) {
        due.push(job);
      }
    }
    return { due, recheck: waits.length ? Math.min(...waits) : null };
  }

  private _taken = new BoundedMap<string, true>(REMEMBERED);
}
