import { Notification } from '@jupyterlab/apputils';
import type { NotebookPanel } from '@jupyterlab/notebook';
import type { TranslationBundle } from '@jupyterlab/translation';
import type { Change, IExecution, IKernel } from '../model/types';
import { type ISnapshot, outcomeText } from '../model/variables';
import type { IBackend } from '../server/backend';
import type { IVigilServer } from '../server/server';
import { Disposable } from '../shared/disposable';
import { type BannerContent, VariablesBanner } from './banner';

/** Offers one open notebook its saved variables, and shows how a save or a restore goes. */
export class NotebookVariables extends Disposable {
  constructor(
    private _panel: NotebookPanel,
    private _options: NotebookVariables.IOptions
  ) {
    super();
    // What happened before this page came is old news.
    this._seenOutcome = this._kernel?.variables?.outcome?.at;
    _options.server.store.changed.connect(this._onChange, this);
    _panel.sessionContext.kernelChanged.connect(this._update, this);
    _panel.context.pathChanged.connect(this._update, this);
    _panel.disposed.connect(this.dispose, this);
    this._update();
  }

  /** Restores a snapshot. With `goesOn`, it then runs the cells that the snapshot does not cover. */
  async restore(snapshot: ISnapshot, goesOn: boolean): Promise<void> {
    if (this._isRestoring) {
      return;
    }
    this._isRestoring = true;
    try {
      const { context, sessionContext } = this._panel;
      await sessionContext.ready;
      if (sessionContext.hasNoKernel) {
        await sessionContext.startKernel();
      }
      if (sessionContext.hasNoKernel) {
        return;
      }
      const { rest } = this._options.server;
      const { kernel, uncovered } = await rest.restore(
        context.path,
        snapshot.id,
        sessionContext.session?.kernel?.id
      );
      const { activity, outcome } = kernel.variables!;
      // These wait behind the restore, and are skipped if that fails.
      if (goesOn && (activity || !outcome?.error)) {
        this._options.runAgain(this._panel, uncovered);
      }
    } finally {
      this._isRestoring = false;
    }
  }

  private get _kernel(): IKernel | undefined {
    const id = this._panel.sessionContext.session?.kernel?.id;
    return this._options.server.store.kernel(id ?? '');
  }

  private _onChange(_: unknown, change: Change): void {
    if (change.type === 'snapshot' || change.type === 'variables_changed') {
      this._askedFor = '';
      this._update();
    } else if (change.type === 'kernel' || change.type === 'kernel_removed') {
      this._update();
    }
  }

  private _update(): void {
    const { backend, server } = this._options;
    const { path } = this._panel.context;
    const kernel = this._kernel;
    // Its own saves cannot bring a new offer, and a kernel that is starting may yet be replaced.
    const key = `${path} ${kernel?.id} ${kernel?.started_at}`;
    if (backend.link === 'online' && key !== this._askedFor) {
      this._askedFor = key;
      server.rest.savedVariables(path).then(({ save_variables, snapshots }) => {
        if (key === this._askedFor && !this.isDisposed) {
          this._snapshots = save_variables === 'never' ? [] : snapshots;
          this._draw();
        }
      }, console.warn);
    }
    this._draw();
  }

  private _content(): BannerContent | null {
    const { server, trans } = this._options;
    const kernel = this._kernel;
    const { activity, outcome, snapshots = [] } = kernel?.variables ?? {};
    if (activity?.holds_kernel) {
      return { activity };
    }
    if (outcome && !activity && outcome.at !== this._seenOutcome) {
      // A save that nobody asked for is told of only if it fails, and then once for each cause.
      const isNews = outcome.asked || outcome.error !== this._seenError;
      if (
        isNews &&
        (outcome.error || (outcome.asked && outcome.missing.length))
      ) {
        return { outcome };
      }
      this._seenOutcome = outcome.at;
      if (outcome.asked) {
        Notification.success(outcomeText(outcome, trans), { autoClose: 3000 });
      }
    }
    // Until a kernel is up, it has not said which snapshots are its own.
    const isKnown = kernel
      ? !!kernel.variables && kernel.alive
      : !this._panel.sessionContext.session?.kernel;
    const newest = this._snapshots.find(({ id }) => !snapshots.includes(id));
    const isOlder = !!kernel?.variables?.restored_spans.length;
    return isKnown && !activity && newest && !newest.dismissed && !isOlder
      ? { offer: newest, now: server.store.now() }
      : null;
  }

  private _draw(): void {
    const content = this._content();
    const drawn = JSON.stringify({ ...content, now: 0 });
    if (drawn === this._drawn) {
      return;
    }
    this._drawn = drawn;
    if (!content) {
      this._banner?.dispose();
      this._banner = null;
    } else if (this._banner) {
      this._banner.content = content;
    } else {
      const { server, trans } = this._options;
      const actions = {
        cancel: () => server.rest.cancelVariables(this._kernel!.id),
        restore: this.restore.bind(this),
        dismiss: this._dismiss.bind(this)
      };
      this._banner = new VariablesBanner(this._panel, content, actions, trans);
    }
  }

  private async _dismiss(): Promise<void> {
    const content = this._content();
    if (content && 'offer' in content) {
      await this._options.server.rest.dismissSnapshot(content.offer.id);
    } else if (content && 'outcome' in content) {
      this._seenOutcome = content.outcome.at;
      this._seenError = content.outcome.error;
      this._draw();
    }
  }

  private _askedFor = '';
  private _banner: VariablesBanner | null = null;
  private _drawn = '';
  private _isRestoring = false;
  private _seenError: string | null = null;
  private _seenOutcome: string | undefined;
  private _snapshots: readonly ISnapshot[] = [];
}

export namespace NotebookVariables {
  export interface IOptions {
    backend: IBackend;
    server: IVigilServer;
    trans: TranslationBundle;
    /** Runs the cells of these executions, with their present code. */
    runAgain(panel: NotebookPanel, executions: IExecution[]): void;
  }
}
