import type { ISessionContext } from '@jupyterlab/apputils';
import type { Kernel, KernelMessage } from '@jupyterlab/services';
import type { TranslationBundle } from '@jupyterlab/translation';
import type { JSONObject } from '@lumino/coreutils';
import { Signal } from '@lumino/signaling';
import { formatSize } from '../model/format';
import { type IExecution, isActive } from '../model/types';
import {
  currentJob,
  holdFirstJob,
  type RequestExecute,
  setExecuteLayer
} from '../plugins/layers';
import { KernelWidgets, ProgressReader } from '../progress/reader';
import type { IVigilServer } from '../server/plugin';
import type { IRequestMetadata } from '../server/protocol';
import type { LocalJobs } from './local/jobs';
import type { Future } from './output/gate';
import { TextLimit } from './output/limit';
import { Pacer } from './output/pacer';
import { Run } from './run';
import { type Settings, timeoutIn } from './settings';

/** What the watchers of all notebooks and consoles share. */
export interface IServices {
  readonly server: IVigilServer;
  readonly local: LocalJobs;
  readonly settings: Settings;
  readonly trans: TranslationBundle;
}

/** What a notebook or console knows of the cell behind a request. */
export interface IRequestSource {
  /** `timeout` is the notebook's. */
  metadata: IRequestMetadata;
  /** Called once the request is sent. */
  adopt(run: Run): void;
}

/** Wraps `requestExecute` on each kernel connection of a notebook or console. */
export class SessionWatch {
  constructor(
    private _context: ISessionContext,
    private _services: IServices,
    private _findSource: (
      cellId: unknown,
      code: string
    ) => IRequestSource | null
  ) {
    _context.kernelChanged.connect(this._wrap, this);
    this._wrap();
  }

  readonly pacer = new Pacer();
  /** The kernel's websocket dropped, so running futures may miss messages. */
  readonly dropped = new Signal<this, void>(this);

  private _wrap(): void {
    const kernel = this._context.session?.kernel;
    if (!kernel || kernel === this._kernel) {
      return;
    }
    this._kernel = kernel;
    holdFirstJob(kernel);
    const runs = this._listen(kernel);
    const widgets = new KernelWidgets();
    setExecuteLayer(kernel, 'page', next =>
      this._layer(next, (future, vigil) => {
        const run = this._createRun(future, vigil, widgets);
        runs.set(future.msg.header.msg_id, run);
        run.changed.connect(() => this._services.server.poll.hurry());
        this._services.local.add(run, kernel, this._context.path);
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
          timeoutIn(metadata?.vigil) ??
          source?.metadata.timeout ??
          this._services.settings.defaultTimeout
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
    widgets: KernelWidgets
  ): Run {
    const { server, local, settings, trans } = this._services;
    const describeGap = (omitted: number): string =>
      trans.__('[… %1 of output left out …]', formatSize(omitted));
    // Other callers of `requestExecute` read the messages, and get each as it is.
    const isShown = typeof future.msg.metadata.cellId === 'string';
    const isBounded = isShown && (local.isOn || !vigil.page);
    return new Run(future, {
      execution: describe(future.msg, vigil, server.store.now()),
      kernel: this._kernel!,
      output: {
        pacer: this.pacer,
        coalesce: isShown && settings.coalesce,
        limit: isBounded
          ? new TextLimit(settings.maxOutputSize * 1e6, describeGap)
          : null
      },
      progress: new ProgressReader(widgets),
      now: () => server.store.now(),
      silence: () => performance.now() - this._heardAt,
      trans
    });
  }

  /** Tells the runs in the map that it returns, by request id, what happens on the connection. */
  private _listen(kernel: Kernel.IKernelConnection): Map<string, Run> {
    const { trans } = this._services;
    const runs = new Map<string, Run>();
    const abandon = (
      state: 'interrupted' | 'died' | 'lost',
      cause: string
    ): void => {
      this.pacer.flush();
      [...runs.values()].forEach((run, index) => {
        // A cell can end its kernel before `busy` is on the wire.
        const isHit =
          state === 'lost' ||
          run.state !== 'queued' ||
          (state === 'died' && !index);
        run.isAbandoned = state !== 'lost';
        run.end(isHit ? state : 'skipped', cause);
      });
      runs.clear();
    };

    kernel.anyMessage.connect((_, { msg, direction }) => {
      if (direction === 'recv') {
        this._heardAt = performance.now();
        const id =
          (msg.parent_header as KernelMessage.IHeader | null)?.msg_id ?? '';
        const run = runs.get(id);
        run?.receive(msg);
        if (run && !isActive(run.state)) {
          runs.delete(id);
        }
        if (msg.header.msg_type === 'shutdown_reply') {
          abandon(
            'interrupted',
            trans.__('The kernel was shut down or restarted')
          );
        } else if (
          (msg as KernelMessage.IStatusMsg).content.execution_state ===
          'restarting'
        ) {
          abandon(
            'died',
            trans.__('The kernel process ended, and is restarting')
          );
        }
      } else if (msg.header.msg_type === 'input_reply') {
        [...runs.values()].find(run => run.question)?.answered();
      }
    });
    kernel.statusChanged.connect((_, status) => {
      if (status === 'restarting') {
        abandon('interrupted', trans.__('The kernel was restarted'));
      } else if (status === 'dead') {
        abandon('interrupted', trans.__('The kernel was shut down'));
      }
    });
    kernel.disposed.connect(() =>
      abandon('lost', trans.__('This page left the kernel'))
    );
    kernel.connectionStatusChanged.connect((_, status) => {
      if (status !== 'connected') {
        this.dropped.emit();
      }
    });

    // Only the reply would tell otherwise, and a cell may swallow the interrupt.
    const interrupt = kernel.interrupt.bind(kernel);
    kernel.interrupt = () => {
      for (const run of runs.values()) {
        if (run.state !== 'queued') {
          run.noteStop('interrupted');
        }
      }
      return interrupt();
    };
    return runs;
  }

  private _heardAt = 0;
  private _kernel: Kernel.IKernelConnection | null = null;
}

/** A fault in Vigil must never keep a cell from running. */
function failOpen<T>(step: () => T): T | null {
  try {
    return step();
  } catch (error) {
    console.error('Vigil could not watch this cell.', error);
    return null;
  }
}

function describe(
  { header, content, metadata }: KernelMessage.IExecuteRequestMsg,
  vigil: IRequestMetadata,
  now: number
): IExecution {
  return {
    id: header.msg_id,
    job_id: vigil.job!,
    request_id: header.msg_id,
    page: vigil.page ?? null,
    cell_id: typeof metadata.cellId === 'string' ? metadata.cellId : null,
    cell_index: vigil.cell_index ?? null,
    twin: vigil.twin ?? null,
    title: content.code.trim().split('\n', 1)[0].slice(0, 200),
    code: content.code,
    state: 'queued',
    queued_at: new Date(now).toISOString(),
    started_at: null,
    ended_at: null,
    timeout: null,
    deadline_at: null,
    cause: null,
    notice: null,
    last_line: null,
    last_output_at: null,
    progress: null,
    estimate: null,
    execution_count: null,
    prompt: null,
    paused: false,
    stopping: false,
    unresponsive: false,
    shortened: false,
    omitted: 0,
    revision: 0
  };
}
