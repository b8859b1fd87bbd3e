import type { ICellModel, ICodeCellModel } from '@jupyterlab/cells';
import type { IDocumentManager } from '@jupyterlab/docmanager';
import type { NotebookPanel } from '@jupyterlab/notebook';
import { type Contents, KernelMessage } from '@jupyterlab/services';
import { Signal } from '@lumino/signaling';
import type { IPage } from '../execution/page';
import { type IRequestSource, SessionWatch } from '../execution/session';
import { timeoutIn } from '../execution/settings';
import type { Change, IExecution } from '../model/types';
import type { CellEdit, ServerMessage } from '../server/protocol';
import type { Context } from './context';
import { applyEdit, factsOf } from './edits';
import { type IHomes, type ILeaseHolder, Lease, PAGE_ID } from './lease';
import { CellIndex, digestOf } from './match';
import { RunsByCell } from './runs';
import { RunSaver } from './runsaver';
import { Slots } from './slots';
import { StrandedRuns } from './stranded';
import { Views } from './views';
import { Withdrawals } from './withdrawals';
import { WrittenFile } from './writtenfile';

/** Ample time for a new connection to send what waited, in milliseconds. */
const UNHEARD_AFTER = 10_000;

/** One open notebook, in however many views: its runs, its markers and its lease. */
export class NotebookWatch {
  constructor(
    private _context: Context,
    private _services: IPage,
    contents: Contents.IManager,
    documents: IDocumentManager | null
  ) {
    const { model, sessionContext } = _context;
    const { stream, store } = _services.server;
    const session = new SessionWatch(sessionContext, _services, (id, code) =>
      this._findSource(id, code)
    );
    const slots = (this.slots = new Slots({
      model,
      stream,
      pacer: session.pacer,
      changed: slot => this._views.showSlot(slot),
      emptied: cell => this._views.show(cell),
      dismissed: record => this._lease.clear(record.id)
    }));
    this._runs = new RunsByCell(_context, store);
    this._views = new Views(_services, slots, this._runs);
    this._withdrawals = new Withdrawals(stream);
    const file = new WrittenFile(_context, contents, store, slots);
    const holder: ILeaseHolder = {
      attach: (records, isFirst) => {
        const isBehind = slots.addRecords(records, !isFirst);
        this._stranded.update(records);
        for (const { id, state, request_id } of isFirst ? records : []) {
          if (state === 'queued' && slots.ofRequest(request_id)) {
            this._withdrawals.reinstate(id);
          }
        }
        this._withdrawGone();
        return isBehind;
      },
      claim: record => {
        slots.addRecords([record], true);
        const slot = slots.ofRequest(record.request_id);
        if (slot && !slot.isIntact) {
          slot.follow();
        }
      },
      edit: edit => this._applyEdit(edit),
      flush: () => session.pacer.flush(),
      revisions: () =>
        Object.fromEntries(
          slots.all
            .filter(slot => slot.cell && slot.shownRevision !== null)
            .map(slot => [slot.record!.id, slot.shownRevision!])
        ),
      homes: () => this._homes(),
      reset: () => {
        slots.reset();
        [...model.cells].forEach(cell => this._views.show(cell));
      }
    };
    this._lease = new Lease(_context, stream, holder, file);

    this._saver = documents && new RunSaver(_context, documents);
    this._stranded = new StrandedRuns({
      model,
      slots,
      stream,
      trans: _services.trans,
      restored: () => this._saveSoon()
    });

    session.dropped.connect(() =>
      slots.all.forEach(slot => slot.distrustFuture())
    );
    sessionContext.connectionStatusChanged.connect(this._endUnheard, this);
    sessionContext.iopubMessage.connect(this._onKernelMessage, this);
    store.executionChanged.connect(this._onExecution, this);
    stream.received.connect(this._onMessage, this);
    stream.connectionChanged.connect(this._onConnection, this);
    model.cells.changed.connect(this._onCellsChanged, this);
    _context.disposed.connect(() => {
      slots.reset();
      this._saver?.dispose();
      Signal.clearData(this);
    });
  }

  readonly slots: Slots;

  addView(panel: NotebookPanel): void {
    this._views.add(panel);
    this._stranded.addView(panel);
  }

  /** JupyterLab is about to run the cell. It may share its id with another. */
  schedule(cell: ICellModel): void {
    const kernel = this._context.sessionContext.session?.kernel;
    // Without code or a kernel, it only clears the cell.
    if (kernel && cell.sharedModel.getSource().trim()) {
      this._scheduled.add(cell);
    } else {
      this.slots.clear(cell);
    }
    // JupyterLab drops a run that comes before its kernel. Its code is still worth saving.
    if (!kernel && !this._services.local.isOn) {
      this._saver?.request(() => this._context.model.dirty);
    }
  }

  /** Whether a cell that was scheduled sent no request through Vigil. Asks once. */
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
      this._cells = new CellIndex(factsOf(model));
      queueMicrotask(() => (this._cells = null));
    }
    const index = model.sharedModel.cells.findIndex(
      shared => shared === cell.sharedModel
    );
    const home = this._cells.ref(index);
    const { saved } = this._lease;
    const original = saved.cells[saved.withId(cell.id) ?? -1]?.source;
    const isEdited = original !== undefined && original !== home.code;
    return {
      metadata: {
        timeout,
        page: this._services.server.stream.holdsLeases ? PAGE_ID : undefined,
        cell_index: index,
        twin: home.twin!,
        home: home.code === code ? undefined : home,
        edited_from: isEdited ? digestOf(original) : undefined
      },
      adopt: run => {
        this.slots.addRun(cell as ICodeCellModel, run, home);
        this._stranded.supersede(cell.id);
        this._saveSoon();
      }
    };
  }

  private _saveSoon(): void {
    // Without the server half, nothing would write the output that follows.
    if (!this._services.local.isOn) {
      this._saver?.request(() => this._hasUnsavedRuns());
    }
  }

  /** Whether the file lacks the cell of some run, so that its output would have no home. */
  private _hasUnsavedRuns(): boolean {
    const { saved } = this._lease;
    const hasIds = this._context.model.nbformatMinor >= 5;
    return this.slots.all.some(
      ({ cell, run, home }) =>
        cell &&
        // A restored run has no home until it is saved.
        (!home ||
          (run &&
            saved.find(hasIds ? home : { ...home, cell_id: null }) === null))
    );
  }

  private _homes(): IHomes {
    const moved = [...this.slots.movedHomes()].filter(([slot]) => slot.record);
    return {
      cells: Object.fromEntries(
        moved.map(([slot, home]) => [slot.record!.id, home])
      ),
      confirm: () => moved.forEach(([slot, home]) => (slot.home = home))
    };
  }

  private _applyEdit(edit: CellEdit): void {
    const { model } = this._context;
    const edited = edit.op === 'set' ? model.cells.get(edit.index) : null;
    const slot = edited && this.slots.ofCell(edited);
    // The old code still waits to run, and its output has no place under the new.
    if (edit.op === 'set' && slot?.execution.state === 'queued') {
      if (slot.home?.code !== edit.source) {
        slot.run?.gate.close();
        this.slots.remove(edited!);
        (edited as ICodeCellModel).executionState = 'idle';
      }
    }
    applyEdit(model, edit).forEach(cell => this.slots.remove(cell));
  }

  private _onExecution(_: unknown, execution: IExecution): void {
    if (!this._services.local.isOn) {
      this.slots.ofRequest(execution.request_id)?.update(execution);
      this._withdrawGone();
    }
  }

  private _onMessage(_: unknown, message: Change | ServerMessage): void {
    if (message.type === 'outputs') {
      this.slots.ofExecution(message.id)?.receive(message);
    }
  }

  /** JupyterLab tells of a `comm_open` once the comm's owner has handled it. */
  private _onKernelMessage(_: unknown, msg: KernelMessage.IMessage): void {
    if (KernelMessage.isCommOpenMsg(msg)) {
      this._views.drawLateWidget(msg.content.comm_id);
    }
  }

  private _onConnection(): void {
    if (this._services.server.stream.connection === 'offline') {
      for (const slot of this.slots.all) {
        slot.distrustFuture();
        slot.unfollow();
      }
    }
  }

  /** A request sent into a half-open socket is gone, and its cell would wait for good. */
  private _endUnheard(_: unknown, status: string): void {
    const { server, trans } = this._services;
    const kernel = this._context.sessionContext.session?.kernel;
    const unheard = this.slots.all.filter(
      slot => !slot.record && slot.run?.state === 'queued'
    );
    if (status !== 'connected' || !kernel || !unheard.length) {
      return;
    }
    window.setTimeout(() => {
      const isSure =
        server.stream.connection === 'online' &&
        kernel.connectionStatus === 'connected' &&
        server.store.kernel(kernel.id)?.state === 'idle';
      for (const { record, run } of isSure ? unheard : []) {
        if (!record && run?.state === 'queued') {
          run.end(
            'skipped',
            trans.__('The connection dropped before the server got this cell')
          );
          run.future.dispose();
        }
      }
    }, UNHEARD_AFTER);
  }

  /** A move is a deletion and an insertion, so wait for both. */
  private _onCellsChanged(): void {
    if (this._willRelocate) {
      return;
    }
    this._willRelocate = true;
    queueMicrotask(() => {
      this._willRelocate = false;
      if (!this._context.isDisposed && !this._lease.isReverting) {
        this.slots.relocate();
        this._withdrawGone();
      }
    });
  }

  private _withdrawGone(): void {
    const isGone = ({ request_id }: IExecution): boolean => {
      const slot = this.slots.ofRequest(request_id);
      return !(slot?.cell ?? slot?.host);
    };
    this._withdrawals.set(
      this.slots.gone
        .flatMap(slot => [...this._runs.of(slot), slot.record ?? []].flat())
        .filter(run => run.state === 'queued' && isGone(run))
        .map(run => run.id)
    );
  }

  private _cells: CellIndex | null = null;
  private _lease: Lease;
  private _saver: RunSaver | null;
  private _stranded: StrandedRuns;
  private _scheduled = new Set<ICellModel>();
  private _runs: RunsByCell;
  private _views: Views;
  private _withdrawals: Withdrawals;
  private _willRelocate = false;
}
