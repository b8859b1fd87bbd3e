import type { IJob } from '../model/types';
import type { IHistoryPage, IHistoryQuery } from '../tokens';
import type { RestClient } from './restapi';

/** Acts on jobs and looks them up: the server half, or the page in its place. A refusal rejects. */
export interface IBackend {
  /** Whether the server tracks this page's runs. If not, the page tracks them itself. */
  readonly hasServer: boolean;
  /**
   * False once the server half is known to be absent. It may be installed, yet
   * refuse this user.
   */
  readonly isServerInstalled: boolean;

  /** Drops the job's queued cells, and interrupts the one that runs. */
  cancelJob(id: string): Promise<void>;
  cancelExecution(id: string): Promise<void>;
  /** Sets an execution's deadline, counted from its start. 0 lifts it. */
  setTimeout(id: string, timeout: number | string): Promise<void>;
  /** Answers an execution's prompt. With `promptId`, it is refused unless that prompt still waits. */
  answer(id: string, value: string, promptId?: string): Promise<void>;

  /** Returns one page of jobs, newest first. */
  history(query: IHistoryQuery): Promise<IHistoryPage>;
  /** Returns the job with the code of its cells, which lists and events leave out. */
  withCode(job: IJob): Promise<IJob>;
}

/** Returns the backend that asks the server half, over REST. */
export function serverBackend(rest: RestClient): IBackend {
  return {
    hasServer: true,
    isServerInstalled: true,
    cancelJob: id => rest.cancelJob(id),
    cancelExecution: id => rest.cancelExecution(id),
    setTimeout: (id, timeout) => rest.setTimeout(id, timeout),
    answer: (id, value, promptId) => rest.answer(id, value, promptId),
    history: query => rest.jobs(query),
    withCode: job => rest.job(job.id)
  };
}
