import type { ISessionContext } from '@jupyterlab/apputils';
import type { Kernel } from '@jupyterlab/services';
import type { TranslationBundle } from '@jupyterlab/translation';
import type { JSONObject } from '@lumino/coreutils';
import { Signal } from '@lumino/signaling';
import { type RequestExecute, setExecuteLayer } from '../compat/requestexecute';
import { formatSize } from '../model/format';
import { type Settings, timeoutIn } from '../model/settings';
import type { Store } from '../model/store';
import type { Future } from '../output/futureoutput';
import { PaintScheduler } from '../output/paintscheduler';
import { TextLimit } from '../output/textlimit';
import { ProgressReader } from '../progress/reader';
import { KernelWidgets } from '../progress/widgets';
import type { IRequestMetadata } from '../server/protocol';
import { Disposable } from '../shared/disposable';
import { currentJob, holdFirstJob } from '../shared/jobids';
import { KernelRuns } from './kernelruns';
import { queuedExecution } from './record';
import { Run } from './run';

/** What a notebook or console knows of the cell behind a request. */
export interface IRequestSource {
  /** The request's metadata. Its `timeout` is the notebook's deadline. */
  metadata: IRequestMetadata;
  /** A deadline for this run alone, which overrides all others. */
  timeout?: number;
  /** Called once the request is sent. */
  adopt(run: Run): void;
}

/** Returns the source of a request, or null if it comes from no known cell. */
export type FindSource = (
  cellId: unknown,
  code: string
) => IRequestSource | null;

/** Creates the interceptor of a notebook or console, which disposes of it. */
export type InterceptorFactory = (
  context: ISessionContext,
  findSource: FindSource
) => ExecuteInterceptor;

/** A request that has just been sent. */
export interface IRunStarted {
  readonly run: Run;
  readonly kernel: Kernel.IKernelConnection;
  readonly path: string;
}

/**
 * Adds `metadata.vigil` to each `execute_request` of a notebook or console, and
 * tracks it as a `Run`.
 */
export class ExecuteInterceptor extends Disposable {
  constructor(
    private _context: ISessionContext,
    private _findSource: FindSource,
    private _options: ExecuteInterceptor.IOptions
  ) {
    super();
    _context.kernelChanged.connect(this._wrap, this);
    this._wrap();
  }

  readonly scheduler = this.own(new PaintScheduler());
  readonly runStarted = new Signal<this, IRunStarted>(this);
  /** Emitted when the kernel's websocket has dropped, so running futures may miss messages. */
  readonly dropped = new Signal<this, void>(this);

  private _wrap(): void {
    const kernel = this._context.session?.kernel;
    if (!kernel || kernel === this._kernel) {
      return;
    }
    this._kernel = kernel;
    holdFirstJob(kernel);
    const runs = new KernelRuns(kernel, this.scheduler, this._options.trans);
    const widgets = new KernelWidgets();
    kernel.connectionStatusChanged.connect((_, status) => {
      if (status !== 'connected') {
        this.dropped.emit();
      }
    });
    setExecuteLayer(kernel, 'interceptor', next =>
      this._layer(next, (future, vigil) => {
        const run = this._createRun(future, vigil, runs, widgets);
        runs.add(run);
        this.runStarted.emit({ run, kernel, path: this._context.path });
        return run;
      })
    );
  }

  private _layer(
    next: RequestExecute,
    track: (future: Future, vigil: IRequestMetadata) => Run
  ): RequestExecute {
    return (content, disposeOnDone, metadata) => {
      if (content.silent || content.store_history === false) {
        return next(content, disposeOnDone, metadata);
      }
      const source = failOpen(() =>
        this._findSource(metadata?.cellId, content.code)
      );
      const vigil: IRequestMetadata = {
        job: currentJob(this._kernel!),
        path: this._context.path,
        ...source?.metadata,
        timeout:
          source?.timeout ??
          timeoutIn(metadata?.vigil) ??
          source?.metadata.timeout ??
          this._options.settings.defaultTimeout
      };
      const future = next(content, disposeOnDone, {
        ...metadata,
        vigil: vigil as JSONObject
      });
      failOpen(() => {
        const run = track(future, vigil);
        source?.adopt(run);
      });
      return future;
    };
  }

  private _createRun(
    future: Future,
    vigil: IRequestMetadata,
    runs: KernelRuns,
    widgets: KernelWidgets
  ): Run {
    const { store, settings, trans } = this._options;
    const describeGap = (omitted: number): string =>
      trans.__('[… %1 of output left out …]', formatSize(omitted));
    // Only a cell's output is merged or limited. Other callers get every message unchanged.
    const isShown = typeof future.msg.metadata.cellId === 'string';
    // Under a lease, the server shortens a flood.
    const isBounded = isShown && settings.maxOutputSize > 0 && !vigil.page;
    return new Run(future, {
      execution: queuedExecution(future.msg, vigil, store.now()),
      kernel: this._kernel!,
      output: {
        scheduler: this.scheduler,
        coalesce: isShown && settings.coalesce,
        limit: isBounded
          ? new TextLimit(settings.maxOutputSize * 1e6, describeGap)
          : null
      },
      progress: new ProgressReader(widgets),
      now: () => store.now(),
      silence: () => runs.silence,
      trans
    });
  }

  private _kernel: Kernel.IKernelConnection | null = null;
}

export namespace ExecuteInterceptor {
  export interface IOptions {
    store: Store;
    settings: Settings;
    trans: TranslationBundle;
  }
}

/** Runs `step`, and returns null if it throws: a fault in Vigil must never keep a cell from running. */
function failOpen<T>(step: () => T): T | null {
  try {
    return step();
  } catch (error) {
    console.error('Vigil could not watch this cell.', error);
    return null;
  }
}
