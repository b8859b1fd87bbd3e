import type { IJob } from '../model/types';
import type { IBackend } from '../server/backend';
import type { IHistoryPage } from '../tokens';
import type { LocalJobs } from './jobs';

/** The backend without a server half. It knows only this page's runs, and keeps no history. */
export class LocalBackend implements IBackend {
  constructor(private _jobs: LocalJobs) {}

  readonly hasServer = false;
  readonly isServerInstalled = false;

  async cancelJob(id: string): Promise<void> {
    this._jobs.cancelJob(id);
  }

  async cancelExecution(id: string): Promise<void> {
    this._jobs.cancelExecution(id);
  }

  async setTimeout(id: string, timeout: number | string): Promise<void> {
    this._jobs.setTimeout(id, timeout);
  }

  async answer(id: string, value: string): Promise<void> {
    this._jobs.answer(id, value);
  }

  async history(): Promise<IHistoryPage> {
    return { jobs: [], next: null };
  }

  /** Returns the job as it is, since the page's own records already hold their code. */
  async withCode(job: IJob): Promise<IJob> {
    return job;
  }
}
