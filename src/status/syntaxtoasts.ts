import { Notification as Toast } from '@jupyterlab/apputils';
import type { TranslationBundle } from '@jupyterlab/translation';
import { elapsed, syntaxText } from '../model/format';
import { isUnderWay, jobName } from '../model/job';
import { type IExecution, type IJob, isActive } from '../model/types';
import type { Store } from '../model/store';
import { Disposable } from '../shared/disposable';
import { Timer } from '../shared/timer';

/** A cell counts as long once it has run for so many seconds, or is expected to. */
const LONG = 1.5;

/** Tells of a queued cell that cannot compile while a long cell runs, since nobody may be looking. */
export class SyntaxToasts extends Disposable {
  constructor(private _options: SyntaxToasts.IOptions) {
    super();
  }

  check(): void {
    const { store } = this._options;
    const jobs = store.jobs.filter(job => isActive(job.state));
    const waiting = new Set<string>();
    for (const kernelId of new Set(jobs.map(job => job.kernel_id))) {
      const own = jobs.filter(job => job.kernel_id === kernelId).reverse();
      const all = own.flatMap(job => job.executions);
      const broken = all.filter(it => it.state === 'queued' && it.syntax_error);
      broken.forEach(({ id }) => waiting.add(id));
      const running = all.find(isUnderWay);
      const untold = broken.filter(({ id }) => !this._toasts.has(id));
      if (!running || !untold.length) {
        continue;
      }
      const soFar = elapsed(running, store.now()) ?? 0;
      if (Math.max(soFar, running.estimate ?? 0) < LONG) {
        this._timer.start(1000 * (LONG - soFar));
      } else {
        this._show(store.job(untold[0].job_id)!, untold);
      }
    }
    for (const [id, toast] of this._toasts) {
      if (!waiting.has(id) && this._toasts.delete(id) && toast) {
        Toast.dismiss(toast);
      }
    }
  }

  /** Shows one toast for all of `executions`. It goes when the first of them leaves the queue. */
  private _show(job: IJob, executions: IExecution[]): void {
    const { reveal, trans } = this._options;
    const [first, ...others] = executions;
    const text = trans._n(
      '%2: a waiting cell has a %3',
      '%2: %1 waiting cells cannot compile. The first has a %3',
      executions.length,
      jobName(job, trans),
      syntaxText(first, trans)
    );
    const callback = (): void => reveal(first);
    const actions = [{ label: trans.__('Go to cell'), callback }];
    this._toasts.set(
      first.id,
      Toast.warning(text, { actions, autoClose: false })
    );
    others.forEach(({ id }) => this._toasts.set(id, null));
  }

  private _timer = this.own(new Timer(() => this.check()));
  /** The executions that it has told of, each with its toast. */
  private _toasts = new Map<string, string | null>();
}

export namespace SyntaxToasts {
  export interface IOptions {
    store: Store;
    trans: TranslationBundle;
    reveal(execution: IExecution): void;
  }
}
