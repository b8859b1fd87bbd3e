import type { Kernel } from '@jupyterlab/services';
import type { TranslationBundle } from '@jupyterlab/translation';
import type { IRunStarted } from '../execution/interceptor';
import type { Run } from '../execution/run';
import { parseDuration } from '../model/duration';
import { elapsed, malformedDeadline } from '../model/format';
import { timeoutIn } from '../model/settings';
import type { Store } from '../model/store';
import { type ExecutionState, type IExecution, isActive } from '../model/types';
import { Batch } from '../shared/batch';
import { BoundedMap } from '../shared/boundedmap';
import { Disposable } from '../shared/disposable';
import { Deadline } from './deadline';

/** How many pieces of code have their last duration remembered. */
const ESTIMATES = 500;

interface IEntry {
  readonly run: Run;
  readonly job: ILocalJob;
  readonly kernel: Kernel.IKernelConnection;
  readonly deadline: Deadline;
  state?: ExecutionState;
}

interface ILocalJob {
  readonly id: string;
  readonly kernelId: string;
  readonly path: string;
  readonly runs: Run[];
}

/**
 * Returns a job's state: that of its current execution or, once it has ended, of
 * the one that stopped it.
 */
export function jobState(
  runs: Pick<Run, 'state' | 'stopsOnError'>[]
): ExecutionState {
  const active = runs.map(run => run.state).filter(isActive);
  if (active.length) {
    return active.find(state => state !== 'queued') ?? 'queued';
  }
  const ran = runs.filter(run => run.state !== 'skipped');
  const stopper = ran.find(({ state, stopsOnError }) =>
    state === 'error' ? stopsOnError : state !== 'done'
  );
  return stopper?.state ?? (ran.length ? 'done' : 'skipped');
}

/**
 * Tracks this page's runs in place of the server half: enforces deadlines, and
 * writes jobs to the store.
 */
export class LocalJobs extends Disposable {
  constructor(
    private _store: Store,
    private _trans: TranslationBundle
  ) {
    super();
  }

  add({ run, kernel, path }: IRunStarted): void {
    const { id, job_id, code } = run.execution;
    const job = this._jobs.get(job_id) ?? {
      id: job_id,
      kernelId: kernel.id,
      path,
      runs: []
    };
    const entry = { run, job, kernel, deadline: new Deadline(run, kernel) };
    job.runs.push(run);
    this._jobs.set(job_id, job);
    this._entries.set(id, entry);
    run.changed.connect(() => this._onChanged(entry));

    const written = timeoutIn(run.future.msg.metadata.vigil) ?? 0;
    const timeout = parseDuration(written);
    run.update({
      timeout: timeout || null,
      notice: timeout === null ? malformedDeadline(written, this._trans) : null,
      estimate: this._estimates.get(code!) ?? null
    });
  }

  cancelJob(id: string): void {
    const runs =
      this._jobs.get(id)?.runs.filter(run => isActive(run.state)) ?? [];
    if (runs.length) {
      this.cancelExecution(runs[0].execution.id);
    }
  }

  cancelExecution(id: string): void {
    const entry = this._entries.get(id);
    if (entry?.run.state === 'queued') {
      throw new Error(
        this._trans.__(
          'A queued cell can be cancelled only with Vigil’s server extension. Interrupt the kernel to drop every queued cell.'
        )
      );
    }
    entry?.deadline.stop('interrupted');
  }

  setTimeout(id: string, written: number | string): void {
    const timeout = parseDuration(written);
    if (timeout === null) {
      throw new Error(malformedDeadline(written, this._trans));
    }
    const { run, deadline } = this._active(id);
    run.update({ timeout: timeout || null, notice: null });
    deadline.update();
  }

  answer(id: string, value: string): void {
    const { run, kernel } = this._active(id);
    if (!run.question) {
      throw new Error(this._trans.__('The cell is not waiting for input.'));
    }
    kernel.sendInputReply({ status: 'ok', value }, run.question.header);
  }

  /** Records the progress that a cell reported itself. */
  reportProgress(
    id: string,
    done: number,
    total: number | null,
    label: string | null
  ): void {
    this._entries.get(id)?.run.reportProgress(done, total, label);
  }

  override dispose(): void {
    this._entries.forEach(({ deadline }) => deadline.dispose());
    super.dispose();
  }

  private _active(id: string): IEntry {
    const entry = this._entries.get(id);
    if (!entry) {
      throw new Error(this._trans.__('The cell has already ended.'));
    }
    return entry;
  }

  private _onChanged(entry: IEntry): void {
    const { run, deadline } = entry;
    this._unpublished.add(entry);
    if (entry.state === run.state) {
      return;
    }
    entry.state = run.state;
    deadline.update();
    if (!isActive(run.state)) {
      this._entries.delete(run.execution.id);
    }
    if (run.state === 'done') {
      this._remember(run.execution);
    }
  }

  private _remember(execution: IExecution): void {
    this._estimates.set(execution.code!, elapsed(execution, Date.now()));
  }

  /**
   * Writes to the store in the server's order: a new job before its executions, an
   * ended one after them.
   */
  private _publish(entries: IEntry[]): void {
    const store = this._store;
    const jobs = new Set(entries.map(entry => entry.job));
    for (const job of jobs) {
      if (!store.job(job.id) && this._jobs.has(job.id)) {
        this._publishJob(job, 'queued');
      }
    }
    for (const { run } of entries) {
      store.apply({ seq: 0, type: 'execution', execution: run.execution });
    }
    for (const job of jobs) {
      const state = jobState(job.runs);
      if (this._jobs.has(job.id) && state !== store.job(job.id)?.state) {
        this._publishJob(job, state);
      }
      if (!isActive(state)) {
        this._jobs.delete(job.id);
      }
    }
  }

  private _publishJob(
    { id, kernelId, path, runs }: ILocalJob,
    state: ExecutionState
  ): void {
    this._store.apply({
      seq: 0,
      type: 'job',
      job: {
        id,
        kernel_id: kernelId,
        path,
        origin: 'page',
        state,
        created_at: runs[0].execution.queued_at,
        ended_at: isActive(state) ? null : runs.at(-1)!.execution.ended_at,
        eta: null,
        notice: null
      }
    });
  }

  private _entries = new Map<string, IEntry>();
  private _estimates = new BoundedMap<string, number | null>(ESTIMATES);
  private _jobs = new Map<string, ILocalJob>();

  private _unpublished = this.own(
    new Batch<IEntry>(entries => this._publish(entries))
  );
}
