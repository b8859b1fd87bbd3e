import { Notification as Toast } from '@jupyterlab/apputils';
import type { TranslationBundle } from '@jupyterlab/translation';
import { currentOf, hasFailed } from '../model/job';
import { type IJob, isActive } from '../model/types';
import type { IVigilServer } from '../server/server';
import { isReachable, isStoreLive } from '../server/stream';
import { Disposable } from '../shared/disposable';
import { claimForThisTab } from '../shared/tablock';
import { Timer } from '../shared/timer';
import type { LastSeen } from './lastseen';
import {
  describe,
  describeAway,
  describeCell,
  type ICellOfJob,
  noticeOf,
  NotificationFilter,
  notificationKey
} from './notifications';

/** A hidden tab waits this many milliseconds, so that one in view goes first. */
const HEAD_START = 1000;
const TOAST_TIME = 10_000;

export interface INotifierSettings {
  enabled: boolean;
  threshold: number;
  desktop: boolean;
}

export function desktopPermission(): NotificationPermission {
  return 'Notification' in window ? Notification.permission : 'denied';
}

/** Returns the items that this tab, and no other of the browser, is to announce. */
async function claimEach<Item>(
  items: Item[],
  keyOf: (item: Item) => string
): Promise<Item[]> {
  const delay = document.hidden ? HEAD_START : 0;
  const won = await Promise.all(
    items.map(item => claimForThisTab(keyOf(item), delay))
  );
  return items.filter((_, index) => won[index]);
}

/**
 * Notifies the user of long jobs that end or wait for input, and of the cells that
 * they asked about: once, in one tab.
 */
export class Notifier extends Disposable {
  constructor(private _options: Notifier.IOptions) {
    super();
    const { lastSeen, server } = _options;
    const { store, stream } = server;
    const onConnection = (): void => {
      if (isReachable(stream.connection)) {
        this._onlineSince = store.now();
      }
    };
    stream.connectionChanged.connect(onConnection, this);
    onConnection();
    void lastSeen.read().then(since => {
      this._since = since;
      this.check();
    });
  }

  check(): void {
    const { lastSeen, server, settings } = this._options;
    const { store, stream } = server;
    const known = isStoreLive(stream.connection);
    if (this._since === undefined || !known || this.isDisposed) {
      return;
    }
    if (!this._filter) {
      this._filter = new NotificationFilter(this._since ?? this._onlineSince);
      lastSeen.write(store.now(), true);
    }
    const { enabled, threshold } = settings();
    const { jobs } = store;
    const { due, recheck } = this._filter.take(jobs, store.now(), threshold);
    this._timer.stop();
    if (recheck !== null) {
      const delay = Math.min(recheck + 0.05, 3600);
      this._timer.start(1000 * delay);
    }
    const asked = this._filter.takeAsked(jobs);
    if (due.length || asked.length) {
      lastSeen.write(store.now(), true);
      this._announce(enabled ? due : [], asked).catch(console.error);
    }
    const asking = jobs
      .filter(job => job.state === 'input')
      .map(notificationKey);
    for (const [key, toast] of this._prompts) {
      if (!asking.includes(key)) {
        Toast.dismiss(toast);
        this._prompts.delete(key);
      }
    }
  }

  private async _announce(due: IJob[], asked: ICellOfJob[]): Promise<void> {
    const { server, trans } = this._options;
    const others = server.store.jobs;
    // A cell whose end is its job's too makes one notification, not two.
    const endsItsJob = ({ job }: ICellOfJob): boolean => !isActive(job.state);
    const askedJobs = asked.filter(endsItsJob).map(({ job }) => job);
    const [jobs, cells] = await Promise.all([
      claimEach([...new Set([...due, ...askedJobs])], notificationKey),
      claimEach(
        asked.filter(each => !endsItsJob(each)),
        ({ execution }) => `cell:${execution.id}`
      )
    ]);
    for (const cell of cells) {
      const { job, execution } = cell;
      const { state, ended_at } = execution;
      const alone = { ...job, state, ended_at, executions: [execution] };
      this._show(describeCell(cell, others, trans), [alone], true);
    }
    const away: IJob[] = [];
    for (const job of jobs) {
      const isAsked = askedJobs.includes(job);
      if (job.ended_at && Date.parse(job.ended_at) < this._onlineSince) {
        away.push(job);
      } else if (job.state !== 'interrupted' || document.hidden || isAsked) {
        // An interrupt is not announced in a visible tab: the user most likely pressed Stop.
        this._show(describe(job, others, trans), [job], isAsked);
      }
    }
    if (away.length) {
      this._show(describeAway(away, others, trans), away, false);
    }
  }

  private _show(text: string, jobs: IJob[], isAsked: boolean): void {
    const { reveal, settings, showPanel, trans } = this._options;
    const [job] = jobs;
    const cell = jobs.length === 1 && job.path && currentOf(job)?.cell_id;
    const action = cell
      ? { label: trans.__('Go to cell'), callback: () => reveal(job) }
      : { label: trans.__('Show jobs'), callback: showPanel };
    const good = jobs.every(each => each.state === 'done' && !noticeOf(each));
    const fresh = Date.parse(job.ended_at ?? '') >= this._onlineSince;
    const toast = Toast.emit(
      text,
      jobs.some(hasFailed) ? 'error' : good ? 'success' : 'warning',
      {
        actions: [action],
        autoClose:
          good && fresh && !document.hidden && !isAsked ? TOAST_TIME : false
      }
    );
    if (isActive(job.state)) {
      this._prompts.set(notificationKey(job), toast);
    }
    const wantsDesktop = isAsked
      ? document.hidden || !document.hasFocus()
      : document.hidden && settings().desktop;
    if (wantsDesktop && desktopPermission() === 'granted') {
      const notice = new Notification(trans.__('Vigil'), {
        body: text,
        tag: `${notificationKey(job)}:${currentOf(job)?.id}`
      });
      notice.onclick = () => {
        window.focus();
        action.callback();
      };
    }
  }

  private _filter: NotificationFilter | null = null;
  /** When the page last came online; jobs that ended earlier ended while the user was away. */
  private _onlineSince = 0;
  /** The toast of each prompt, which goes once the prompt is answered. */
  private _prompts = new Map<string, string>();
  private _since: number | null | undefined;
  private _timer = this.own(new Timer(() => this.check()));
}

export namespace Notifier {
  export interface IOptions {
    server: IVigilServer;
    lastSeen: LastSeen;
    trans: TranslationBundle;
    settings(): INotifierSettings;
    reveal(job: IJob): void;
    showPanel(): void;
  }
}
