/** Reads and describes jobs, for the panel, the status bar and notifications. */
import type { TranslationBundle } from '@jupyterlab/translation';
import { documentName } from './names';
import type { ExecutionState, IExecution, IJob } from './types';

export function isUnderWay({ state }: IExecution | IJob): boolean {
  return state === 'running' || state === 'input';
}

/** Returns a job's state for an icon. Between two cells it is `queued`, which would flicker. */
export function steadyState({ state, executions }: IJob): ExecutionState {
  return state === 'queued' && executions[0]?.started_at ? 'running' : state;
}

export function hasFailed({ state }: IExecution | IJob): boolean {
  return ['error', 'timeout', 'died', 'lost'].includes(state);
}

export function jobName(job: IJob, trans: TranslationBundle): string {
  return job.path ? documentName(job.path, trans) : trans.__('No notebook');
}

/** Returns the execution that runs, or else the one that gave the job its state. */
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

/** Returns "cell 3 of 12", or "12 cells" if there is no current cell to point to. */
export function placeOf(job: IJob, trans: TranslationBundle): string {
  const count = job.executions.length;
  const current = currentOf(job);
  return current && count > 1 && current.started_at && job.state !== 'done'
    ? trans.__('cell %1 of %2', job.executions.indexOf(current) + 1, count)
    : trans._n('%1 cell', '%1 cells', count);
}

/** Returns the start of a job's first cell, and the job's end or `now`, in ms. Null if it never started. */
export function spanOf(job: IJob, now: number): [number, number] | null {
  const start = job.executions.find(each => each.started_at)?.started_at;
  const end = job.ended_at ? Date.parse(job.ended_at) : now;
  return start ? [Date.parse(start), Math.max(end, Date.parse(start))] : null;
}

/** Returns the seconds since a job's first cell started, up to its end. Null if it never started. */
export function runTime(job: IJob, now: number): number | null {
  const span = spanOf(job, now);
  return span && (span[1] - span[0]) / 1000;
}
