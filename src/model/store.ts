import { type ISignal, Signal } from '@lumino/signaling';
import {
  type Change,
  type IExecution,
  type IGpu,
  type IJob,
  type IJobSummary,
  type IKernel,
  isActive,
  type IStatus
} from './types';

/** How many ended jobs the page keeps. Older ones are fetched from the server. */
const ENDED_JOBS = 50;

interface IEntry {
  summary: IJobSummary;
  executions: Map<string, IExecution>;
  /** The job with its executions. Built on demand, since a Run All changes it often between paints. */
  job?: IJob;
}

/**
 * The page's copy of every kernel, every active job and the latest ended jobs.
 * Numbered changes keep it up to date.
 */
export class Store {
  /** Faults of Vigil itself that still hold. */
  notices: readonly string[] = [];
  gpus: readonly IGpu[] = [];
  /** Grows whenever saved variables, or the consent to save them, have changed. */
  variablesRevision = 0;

  /** Emitted for every change; views should throttle it. */
  get changed(): ISignal<this, Change> {
    return this._changed;
  }

  /** Emitted for each execution in a change or a snapshot. */
  get executionChanged(): ISignal<this, IExecution> {
    return this._executionChanged;
  }

  get kernels(): IKernel[] {
    return [...this._kernels.values()];
  }

  /** All jobs, newest first. */
  get jobs(): IJob[] {
    return [...this._jobs.keys()].reverse().map(id => this.job(id)!);
  }

  kernel(id: string): IKernel | undefined {
    return this._kernels.get(id);
  }

  job(id: string): IJob | undefined {
    const entry = this._jobs.get(id);
    return (
      entry &&
      (entry.job ??= {
        ...entry.summary,
        executions: [...entry.executions.values()]
      })
    );
  }

  /** Returns the latest record of an execution, which may be known only by its request. */
  latest(execution: IExecution): IExecution {
    const { job_id, request_id } = execution;
    const { executions = [] } = this.job(job_id) ?? {};
    return executions.find(each => each.request_id === request_id) ?? execution;
  }

  /** Returns a job's path, without the cost of building the job. */
  pathOf(id: string): string | null {
    return this._jobs.get(id)?.summary.path ?? null;
  }

  /** Returns a job's kernel, without the cost of building the job. */
  kernelOf(jobId: string): IKernel | undefined {
    return this._kernels.get(this._jobs.get(jobId)?.summary.kernel_id ?? '');
  }

  /** Returns the time by the server's clock, in milliseconds. The page's own may be off. */
  now(): number {
    return Date.now() + this._clockOffset;
  }

  setClock(serverTime: string): void {
    this._clockOffset = Date.parse(serverTime) - Date.now();
  }

  apply(change: Change): void {
    switch (change.type) {
      case 'snapshot':
        this._load(change.status);
        break;
      case 'job':
        this._putJob(change.job);
        break;
      case 'execution':
        this._putExecution(change.execution);
        break;
      case 'kernel':
        this._kernels.set(change.kernel.id, change.kernel);
        break;
      case 'kernel_removed':
        this._kernels.delete(change.kernel_id);
        break;
      case 'gpus':
        this.gpus = change.gpus;
        break;
      case 'notices':
        this.notices = change.notices;
        break;
      case 'jobs_deleted':
        change.job_ids.forEach(id => this._jobs.delete(id));
        break;
      case 'variables_changed':
        this.variablesRevision++;
        break;
      case 'history_cleared':
        this._ended().forEach(job => this._jobs.delete(job.id));
        break;
    }
    this._changed.emit(change);
  }

  private _load(status: IStatus): void {
    this.setClock(status.now);
    this.notices = status.notices;
    this.gpus = status.gpus ?? [];
    this._kernels = new Map(status.kernels.map(kernel => [kernel.id, kernel]));
    this._jobs.clear();
    for (const job of [...status.jobs].reverse()) {
      this._putJob(job);
      job.executions.forEach(execution => this._putExecution(execution));
    }
  }

  private _putJob(summary: IJobSummary): void {
    const executions = this._jobs.get(summary.id)?.executions ?? new Map();
    this._jobs.set(summary.id, { summary, executions });
    if (!isActive(summary.state)) {
      this._dropOldJobs();
    }
  }

  private _putExecution(execution: IExecution): void {
    const entry = this._jobs.get(execution.job_id);
    if (entry) {
      entry.executions.set(execution.id, execution);
      entry.job = undefined;
    }
    this._executionChanged.emit(execution);
  }

  /** Returns the ended jobs, the latest to end first. */
  private _ended(): IJobSummary[] {
    const endOf = (job: IJobSummary): number =>
      Date.parse(job.ended_at ?? job.created_at);
    return [...this._jobs.values()]
      .map(entry => entry.summary)
      .filter(job => !isActive(job.state))
      .sort((a, b) => endOf(b) - endOf(a));
  }

  /** Drops the oldest ended jobs. Each kernel's last one stays, for its row and its notebook's tab. */
  private _dropOldJobs(): void {
    const lacksJob = new Set(this._kernels.keys());
    this._ended().forEach((job, index) => {
      const isLast = job.state !== 'skipped' && lacksJob.delete(job.kernel_id);
      if (index >= ENDED_JOBS && !isLast) {
        this._jobs.delete(job.id);
      }
    });
  }

  private _changed = new Signal<this, Change>(this);
  private _clockOffset = 0;
  private _executionChanged = new Signal<this, IExecution>(this);
  private _jobs = new Map<string, IEntry>();
  private _kernels = new Map<string, IKernel>();
}
