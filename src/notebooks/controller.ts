import type { ICellModel, ICodeCellModel } from '@jupyterlab/cells';
import type { IDocumentManager } from '@jupyterlab/docmanager';
import type { INotebookModel, NotebookPanel } from '@jupyterlab/notebook';
import { type Contents, KernelMessage } from '@jupyterlab/services';
import type { TranslationBundle } from '@jupyterlab/translation';
import { type Context, keepHash } from '../compat/context';
import { MODEL_TIMEOUT } from '../compat/latewidget';
import type {
  InterceptorFactory,
  IRequestSource
} from '../execution/interceptor';
import { type Settings, timeoutIn } from '../model/settings';
import type { Change, IExecution } from '../model/types';
import type {
  ICellRecord,
  IRequestMetadata,
  ServerMessage
} from '../server/protocol';
import type { IVigilServer } from '../server/server';
import { Disposable } from '../shared/disposable';
import { Timer } from '../shared/timer';
import { snapshotCells } from './edits';
import { ExecutionMap } from './executionmap';
import { Lease, PAGE_ID } from './lease';
import { LeasedCells } from './leasedcells';
import { CellIndex, digestOf } from './match';
import { OutdatedInputs } from './outdated';
import { KernelReconnector } from './reconnect';
import { RunsByCell } from './runs';
import { RunSaver } from './runsaver';
import { StrandedRuns } from './stranded';
import { skipUnsentRuns } from './unsent';
import { NotebookViews } from './views';
import { Withdrawals } from './withdrawals';
import { WrittenFile } from './writtenfile';

/** How one run differs from a plain Run: by a deadline in seconds, or by its place in line. */
interface IRunOptions extends Pick<IRequestMetadata, 'next' | 'replaces'> {
  timeout?: number;
}

const controllers = new WeakMap<INotebookModel, NotebookController>();

/** Ties together the runs, markers and lease of one open notebook, however many views it has. */
export class NotebookController extends Disposable {
  /** Returns the controller of an open notebook. */
  static of(model: INotebookModel | null): NotebookController | undefined {
    return model ? controllers.get(model) : undefined;
  }

  constructor(
    private _context: Context,
    private _options: NotebookController.IOptions
  ) {
    super();
    const { model, sessionContext } = _context;
    const { contents, documents, server, trans } = _options;
    const { stream, store } = server;
    controllers.set(model, this);
    keepHash(_context, contents);

    const interceptor = this.own(
      _options.createInterceptor(sessionContext, (id, code) =>
        this._findSource(id, code)
      )
    );
    const { scheduler } = interceptor;
    const executions = new ExecutionMap({ model, stream, scheduler });
    const cells = this.own(new LeasedCells(model, executions, scheduler));
    const file = new WrittenFile(_context, contents, store, executions);
    this._runs = this.own(new RunsByCell(_context, store));
    this._views = this.own(new NotebookViews(executions, this._runs, _options));
    this._withdrawals = new Withdrawals(stream);
    this._lease = this.own(
      new Lease(_context, stream, cells, file, _options.settings)
    );
    this.executions = this.own(executions);
    this._saver = documents && this.own(new RunSaver(_context, documents));
    this._stranded = this.own(
      new StrandedRuns({ model, executions, stream, trans })
    );
    this.outdated = this.own(
      new OutdatedInputs(_context, executions, _options)
    );
    this.own(new KernelReconnector(sessionContext, server));

    cells.attached.connect(this._onAttached, this);
    cells.wasReset.connect(
      () => [...model.cells].forEach(cell => this._views.show(cell)),
      this
    );
    executions.cleared.connect((_, { id }) => this._lease.clear(id), this);
    this._stranded.restored.connect(this._saveSoon, this);
    interceptor.dropped.connect(
      () => executions.all.forEach(entry => entry.noteConnectionLost()),
      this
    );
    sessionContext.connectionStatusChanged.connect(
      this._onKernelConnection,
      this
    );
    sessionContext.iopubMessage.connect(this._onKernelMessage, this);
    _options.backend.onRecord(record => {
      executions.ofRequest(record.request_id)?.update(record);
      this._withdrawGone();
    }, this);
    stream.received.connect(this._onMessage, this);
    stream.connectionChanged.connect(this._onConnection, this);
    model.cells.changed.connect(this._onCellsChanged, this);
    _context.disposed.connect(this.dispose, this);
  }

  readonly executions: ExecutionMap;
  readonly outdated: OutdatedInputs;

  addView(panel: NotebookPanel): void {
    this._views.add(panel);
    this._stranded.addView(panel);
  }

  /**
   * Notes the cell that JupyterLab is about to run. Its id is not enough: two cells
   * may share one.
   */
  schedule(cell: ICellModel): void {
    const kernel = this._context.sessionContext.session?.kernel;
    // Without code or a kernel, JupyterLab only clears the cell.
    if (kernel && cell.sharedModel.getSource().trim()) {
      this._scheduled.add(cell);
    } else {
      this._prepared.delete(cell);
      this.executions.clear(cell);
    }
  }

  /** Sets options for the next run of a cell, and for no other. */
  prepareRun(cell: ICellModel, options: IRunOptions): void {
    this._prepared.set(cell, options);
  }

  /** Returns whether a scheduled cell sent no request through Vigil, and forgets the cell. */
  takeBypassed(cell: ICellModel): boolean {
    return this._scheduled.delete(cell);
  }

  private _findSource(cellId: unknown, code: string): IRequestSource | null {
    const { model } = this._context;
    const isIt = (cell: ICellModel): boolean =>
      !cell.isDisposed && cell.id === cellId;
    const cell = [...this._scheduled].find(isIt) ?? [...model.cells].find(isIt);
    const timeout = timeoutIn(model.getMetadata('vigil'));
    if (cell?.type !== 'code') {
      return null;
    }
    this._scheduled.delete(cell);
    if (!this._cells) {
      // Run All asks for every cell in one tick.
      this._cells = new CellIndex(snapshotCells(model));
      queueMicrotask(() => (this._cells = null));
    }
    const index = model.sharedModel.cells.findIndex(
      shared => shared === cell.sharedModel
    );
    const target = this._cells.ref(index);
    const { saved } = this._lease;
    const original = saved.cells[saved.withId(cell.id) ?? -1]?.source;
    const isEdited = original !== undefined && original !== target.code;
    const { timeout: once, ...placing } = this._prepared.get(cell) ?? {};
    this._prepared.delete(cell);
    return {
      timeout: once,
      metadata: {
        ...placing,
        timeout,
        page: this._options.server.stream.holdsLeases ? PAGE_ID : undefined,
        cell_index: index,
        twin: target.twin!,
        waiting_above: this._waitingAbove(cell, index),
        home: target.code === code ? undefined : target,
        edited_from: isEdited ? digestOf(original) : undefined
      },
      adopt: run => {
        this.executions.addRun(cell as ICodeCellModel, run, target);
        this._stranded.supersede(cell.id, code);
        this._saveSoon();
      }
    };
  }

  private _saveSoon(): void {
    // Otherwise nothing would write the output that follows.
    if (this._options.backend.keepsOutputs) {
      // A save would give any other page that has the notebook open a conflict.
      this._saver?.request(
        () => !this._lease.isOpenElsewhere && this._hasUnsavedRuns()
      );
    }
  }

  /** Returns the ids of the queued cells above a cell that is itself queued. */
  private _waitingAbove(cell: ICellModel, index: number): string[] | undefined {
    const waits = (each: ICellModel): boolean =>
      this.executions.ofCell(each)?.execution.state === 'queued';
    return waits(cell)
      ? [...this._context.model.cells]
          .slice(0, index)
          .filter(waits)
          .map(({ id }) => id)
      : undefined;
  }

  /** Whether the file lacks the cell of some run, so that the server could not write its output. */
  private _hasUnsavedRuns(): boolean {
    const { saved } = this._lease;
    const hasIds = this._context.model.nbformatMinor >= 5;
    return this.executions.all.some(
      ({ cell, run, target, isBroughtBack }) =>
        cell &&
        !isBroughtBack &&
        // A restored run has no target cell until it is saved.
        (!target ||
          (run &&
            saved.find(hasIds ? target : { ...target, cell_id: null }) ===
              null))
    );
  }

  private _onAttached(
    _: unknown,
    { records, isFirst }: { records: ICellRecord[]; isFirst: boolean }
  ): void {
    this._stranded.update(records);
    if (this._wasOpenElsewhere && !this._lease.isOpenElsewhere) {
      this._saveSoon();
    }
    this._wasOpenElsewhere = this._lease.isOpenElsewhere;
    for (const { id, state, request_id } of isFirst ? records : []) {
      if (state === 'queued' && this.executions.ofRequest(request_id)) {
        this._withdrawals.reinstate(id);
      }
    }
    this._withdrawGone();
  }

  private _onMessage(_: unknown, message: Change | ServerMessage): void {
    if (message.type === 'outputs') {
      this.executions.ofExecution(message.id)?.receive(message);
    }
  }

  /** Redraws widgets whose models came late. JupyterLab emits a `comm_open` after it is handled. */
  private _onKernelMessage(_: unknown, msg: KernelMessage.IMessage): void {
    if (KernelMessage.isCommOpenMsg(msg)) {
      this._views.drawLateWidget(msg.content.comm_id);
    } else if (
      KernelMessage.isCommMsgMsg(msg) &&
      msg.content.data?.method === 'update_states'
    ) {
      this._lateWidgets.start(MODEL_TIMEOUT);
    }
  }

  private _onConnection(): void {
    if (this._options.server.stream.connection === 'offline') {
      for (const entry of this.executions.all) {
        entry.noteConnectionLost();
        entry.pause();
      }
    }
  }

  private _onKernelConnection(_: unknown, status: string): void {
    const { server, trans } = this._options;
    const kernel = this._context.sessionContext.session?.kernel;
    if (status === 'connected' && kernel) {
      void skipUnsentRuns(kernel, this.executions.all, server, trans);
    }
  }

  /** Finds the executions' cells again, a microtask later, since a move is a deletion and an insertion. */
  private _onCellsChanged(): void {
    if (this._willRelocate) {
      return;
    }
    this._willRelocate = true;
    queueMicrotask(() => {
      this._willRelocate = false;
      if (!this._context.isDisposed && !this._lease.isReverting) {
        this.executions.relocate();
        this._withdrawGone();
      }
    });
  }

  /** Withdraws the queued executions whose cells were deleted. */
  private _withdrawGone(): void {
    const isGone = ({ request_id }: IExecution): boolean => {
      const entry = this.executions.ofRequest(request_id);
      return !(entry?.cell ?? entry?.mergedCell);
    };
    this._withdrawals.set(
      this.executions.gone
        .flatMap(entry => [...this._runs.of(entry), entry.record ?? []].flat())
        .filter(run => run.state === 'queued' && isGone(run))
        .map(run => run.id)
    );
  }

  private _cells: CellIndex | null = null;
  private _lateWidgets = this.own(
    new Timer(() => this._views.drawRestoredWidgets())
  );
  private _lease: Lease;
  private _prepared = new WeakMap<ICellModel, IRunOptions>();
  private _saver: RunSaver | null;
  private _stranded: StrandedRuns;
  private _scheduled = new Set<ICellModel>();
  private _runs: RunsByCell;
  private _views: NotebookViews;
  private _wasOpenElsewhere = false;
  private _withdrawals: Withdrawals;
  private _willRelocate = false;
}

export namespace NotebookController {
  export interface IOptions extends NotebookViews.IOptions {
    contents: Contents.IManager;
    createInterceptor: InterceptorFactory;
    documents: IDocumentManager | null;
    server: IVigilServer;
    settings: Settings;
    trans: TranslationBundle;
  }
}
