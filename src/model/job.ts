/** Facts and wording about a job, shared by the panel, the status bar and notifications. */
import type { TranslationBundle } from '@jupyterlab/translation';
import { documentName } from './names';
import type { IExecution, IJob } from './types';

export function isUnderWay({ state }: IExecution | IJob): boolean {
  return state === 'running' || state === 'input';
}

export function hasFailed({ state }: IExecution | IJob): boolean {
  return ['error', 'timeout', 'died', 'lost'].includes(state);
}

export function jobName(job: IJob, trans: TranslationBundle): string {
  return job.path ? documentName(job.path, trans) : trans.__('No notebook');
}

/** The execution that runs, or else the one that gave the job its state. */
export function currentOf(job: IJob): IExecution | undefined {
  const { executions, state } = job;
  return (
    executions.find(isUnderWay) ??
    (state === 'queued' || state === 'skipped'
      ? executions.find(each => each.state === state)
      : executions.findLast(each => each.state === state)) ??
    executions.at(-1)
  );
}

/** "cell 3 of 12", or "12 cells" where no one cell stands out. */
export function placeOf(job: IJob, trans: TranslationBundle): string {
  const count = job.executions.length;
  const current = currentOf(job);
  return current && count > 1 && current.started_at && job.state !== 'done'
    ? trans.__('cell %1 of %2', job.executions.indexOf(current) + 1, count)
    : trans._n('%1 cell', '%1 cells', count);
}

/** From the start of its first cell to its end or `now`, in milliseconds. */
export function spanOf(job: IJob, now: number): [number, number] | null {
  const start = job.executions.find(each => each.started_at)?.started_at;
  const end = job.ended_at ? Date.parse(job.ended_at) : now;
  return start ? [Date.parse(start), Math.max(end, Date.parse(start))] : null;
}

/** Seconds that it has run, without its time in the queue; null if it never started. */
export function runTime(job: IJob, now: number): number | null {
  const span = spanOf(job, now);
  return span && (span[1] - span[0]) / 1000;
}
