/** Decides which jobs deserve a notification, and words it. */
import type { TranslationBundle } from '@jupyterlab/translation';
import { formatDuration, stateWord } from '../model/format';
import { currentOf, hasFailed, placeOf, runTime } from '../model/job';
import { fullName, jobLabel, shortName } from '../model/names';
import { type IExecution, type IJob, isActive } from '../model/types';
import { BoundedMap } from '../shared/boundedmap';

/** The length at which JupyterLab cuts a toast's text. */
const TOAST_LENGTH = 140;
const NAME_LENGTH = 50;
const TITLE_LENGTH = 30;
const REMEMBERED = 1000;

export interface ICellOfJob {
  readonly job: IJob;
  readonly execution: IExecution;
}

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

/** Names a job briefly. Its folder is shortened first, then its parameters. */
function nameOf(
  job: IJob,
  others: readonly IJob[],
  trans: TranslationBundle
): string {
  const label = jobLabel(job, others, trans);
  if (label.length <= NAME_LENGTH || !job.path) {
    return clipped(label, NAME_LENGTH);
  }
  const paths = others.flatMap(each => each.path ?? []);
  const parameters = label.slice(fullName(job.path, trans).length);
  return clipped(shortName(job.path, paths, trans) + parameters, NAME_LENGTH);
}

/** Returns what went wrong beside its state, such as output that was not saved. */
export function noticeOf(job: IJob): string | undefined {
  return (
    job.notice ?? job.executions.find(each => each.notice)?.notice ?? undefined
  );
}

/** Words the notification for a job that has ended or asks for input, named apart from `others`. */
export function describe(
  job: IJob,
  others: readonly IJob[],
  trans: TranslationBundle
): string {
  const name = nameOf(job, others, trans);
  const word = stateWord(job.state, trans);
  const current = currentOf(job);
  if (job.state === 'done' || !current) {
    const took = formatDuration(runTime(job, 0) ?? 0);
    return sentences(
      trans.__('%1: %2 after %3', name, word, took),
      noticeOf(job) ?? (job.output && trans.__('Result: %1', job.output))
    );
  }
  const title = clipped(current.title, TITLE_LENGTH);
  const cell =
    job.executions.length > 1 ? `${placeOf(job, trans)} (${title})` : title;
  return sentences(
    trans.__('%1: %2 in %3', name, word, cell),
    job.state === 'input' ? current.prompt?.text : current.cause
  );
}

/** Describes a cell that has ended while its job goes on. */
export function describeCell(
  { job, execution }: ICellOfJob,
  others: readonly IJob[],
  trans: TranslationBundle
): string {
  const head = trans.__(
    '%1: cell %2 of %3 (%4): %5',
    nameOf(job, others, trans),
    job.executions.indexOf(execution) + 1,
    job.executions.length,
    clipped(execution.title, TITLE_LENGTH),
    stateWord(execution.state, trans)
  );
  return sentences(head, execution.cause);
}

export function describeAway(
  jobs: IJob[],
  others: readonly IJob[],
  trans: TranslationBundle
): string {
  const each = (job: IJob): string =>
    `${nameOf(job, others, trans)} (${stateWord(job.state, trans)})`;
  // The text may be cut, so failures come first.
  const ordered = [
    ...jobs.filter(hasFailed),
    ...jobs.filter(job => !hasFailed(job))
  ];
  const text =
    jobs.length === 1
      ? trans.__('While you were away: %1', describe(jobs[0], others, trans))
      : trans.__(
          'While you were away, %1 jobs ended: %2',
          jobs.length,
          ordered.map(each).join(', ')
        );
  return clipped(text, TOAST_LENGTH);
}

function sentences(head: string, rest: string | null | undefined): string {
  return clipped([head, rest?.trim()].filter(Boolean).join('. '), TOAST_LENGTH);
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

  /**
   * Returns the cells that someone asked to be told of, and that have ended since
   * the last call.
   */
  takeAsked(jobs: readonly IJob[]): ICellOfJob[] {
    const asked: ICellOfJob[] = [];
    for (const job of jobs) {
      for (const execution of job.executions) {
        const { id, notify, ended_at } = execution;
        // A job's own end is reported just after that of its last cell.
        const isEnding = (): boolean =>
          isActive(job.state) &&
          !job.executions.some(each => isActive(each.state));
        if (
          notify &&
          ended_at &&
          !this._taken.has(`cell:${id}`) &&
          !isEnding()
        ) {
          this._taken.set(`cell:${id}`, true);
          if (Date.parse(ended_at) > this._since) {
            asked.push({ job, execution });
          }
        }
      }
    }
    return asked;
  }

  private _taken = new BoundedMap<string, true>(REMEMBERED);
}
