import { Notification as Toast } from '@jupyterlab/apputils';
import type { TranslationBundle } from '@jupyterlab/translation';
import { currentOf, hasFailed } from '../model/job';
import { type IJob, isActive } from '../model/types';
import type { IVigilServer } from '../server/server';
import { Disposable } from '../shared/disposable';
import { claimForThisTab } from '../shared/tablock';
import { Timer } from '../shared/timer';
import type { LastSeen } from './lastseen';
import {
  describe,
  describeAway,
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

/** Notifies the user of long jobs that end or wait for input: once, in one tab. */
export class Notifier extends Disposable {
  constructor(private _options: Notifier.IOptions) {
    super();
    const { lastSeen, server } = _options;
    const { store, stream } = server;
    const onConnection = (): void => {
      if (['online', 'blocked'].includes(stream.connection)) {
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
    const known = ['online', 'missing', 'blocked'].includes(stream.connection);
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
    if (due.length) {
      lastSeen.write(store.now(), true);
      if (enabled) {
        this._announce(due).catch(console.error);
      }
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

  private async _announce(due: IJob[]): Promise<void> {
    const { trans } = this._options;
    const delay = document.hidden ? HEAD_START : 0;
    const won = await Promise.all(
      due.map(job => claimForThisTab(notificationKey(job), delay))
    );
    const away: IJob[] = [];
    for (const job of due.filter((_, index) => won[index])) {
      if (job.ended_at && Date.parse(job.ended_at) < this._onlineSince) {
        away.push(job);
      } else if (job.state !== 'interrupted' || document.hidden) {
        // An interrupt is not announced in a visible tab: the user most likely pressed Stop.
        this._show(describe(job, trans), [job]);
      }
    }
    if (away.length) {
      this._show(describeAway(away, trans), away);
    }
  }

  private _show(text: string, jobs: IJob[]): void {
    const { reveal, settings, showPanel, trans } = this._options;
    const [job] = jobs;
    const cell = jobs.length === 1 && job.path && currentOf(job)?.cell_id;
    const action = cell
      ? { label: trans.__('Go to cell'), callback: () => reveal(job) }
      : { label: trans.__('Show jobs'), callback: showPanel };
    const good = jobs.every(each => each.state === 'done');
    const fresh = Date.parse(job.ended_at ?? '') >= this._onlineSince;
    const toast = Toast.emit(
      text,
      jobs.some(hasFailed) ? 'error' : good ? 'success' : 'warning',
      {
        actions: [action],
        autoClose: good && fresh && !document.hidden ? TOAST_TIME : false
      }
    );
    if (isActive(job.state)) {
      this._prompts.set(notificationKey(job), toast);
    }
    if (
      document.hidden &&
      settings().desktop &&
      desktopPermission() === 'granted'
    ) {
      const notice = new Notification(trans.__('Vigil'), {
        body: text,
        tag: notificationKey(job)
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
