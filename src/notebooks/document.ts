import {
  CodeCell,
  type ICellModel,
  type ICodeCellModel
} from '@jupyterlab/cells';
import type { IDocumentManager } from '@jupyterlab/docmanager';
import type { NotebookPanel } from '@jupyterlab/notebook';
import { KernelMessage } from '@jupyterlab/services';
import { Signal } from '@lumino/signaling';
import type { IPage } from '../execution/page';
import { type IRequestSource, SessionWatch } from '../execution/session';
import { timeoutIn } from '../execution/settings';
import type { Change, IExecution } from '../model/types';
import type { CellEdit, ServerMessage } from '../server/protocol';
import type { CellSlot } from './cellslot';
import type { Context } from './context';
import { applyEdit, factsOf } from './edits';
import { drawLateWidget } from './latewidget';
import { type IHomes, Lease, PAGE_ID } from './lease';
import { CellIndex, digestOf } from './match';
import { showPrompt } from './prompt';
import { RunSaver } from './runsaver';
import { Slots } from './slots';
import { StrandedRuns } from './stranded';

/** Ample time for a new connection to send what waited, in milliseconds. */
const UNHEARD_AFTER = 10_000;

/** One open notebook, in however many views: its runs, its markers and its lease. */
export class NotebookWatch {
  constructor(
    private _context: Context,
    private _services: IPage,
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
      changed: slot => slot.cell && this._show(slot.cell),
      emptied: cell => this._show(cell),
      dismissed: record => this._lease.clear(record.id)
    }));
    this._lease = new Lease(_context, stream, {
      attach: (records, isFirst) => {
        const isBehind = slots.addRecords(records, !isFirst);
        this._stranded.update(records);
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
        [...model.cells].forEach(cell => this._show(cell));
      }
    });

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
    panel.disposed.connect(() => this._views.delete(panel));
    this.slots.all.forEach(slot => slot.cell && this._show(slot.cell));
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
        page: this._services.local.isOn ? undefined : PAGE_ID,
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
      const slot = this.slots.ofRequest(execution.request_id);
      const isNew = !slot?.record;
      slot?.update(execution);
      if (slot && isNew && !slot.cell) {
        this._cancelDeleted(slot);
      }
    }
  }

  private _onMessage(_: unknown, message: Change | ServerMessage): void {
    if (message.type === 'outputs') {
      this.slots.ofExecution(message.id)?.receive(message);
    }
  }

  /** JupyterLab tells of a `comm_open` once the comm's owner has handled it. */
  private _onKernelMessage(_: unknown, msg: KernelMessage.IMessage): void {
    if (!KernelMessage.isCommOpenMsg(msg)) {
      return;
    }
    for (const { content } of this._views) {
      for (const cell of content.widgets) {
        if (
          cell instanceof CodeCell &&
          this.slots.ofCell(cell.model)?.isFollowed
        ) {
          drawLateWidget(cell.outputArea, msg.content.comm_id);
        }
      }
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
        this.slots.relocate().forEach(slot => this._cancelDeleted(slot));
      }
    });
  }

  private _cancelDeleted(slot: CellSlot): void {
    const { actions, local, report } = this._services;
    const execution = slot.record ?? (local.isOn ? slot.execution : null);
    if (execution?.state === 'queued') {
      actions.cancelExecution(execution.id).catch(report);
    }
  }

  private _show(model: ICellModel): void {
    const { markers, actions, report } = this._services;
    const slot = this.slots.ofCell(model) ?? null;
    const followed = slot?.isFollowed ? slot.record : null;
    for (const view of this._views) {
      const cell = view.content.widgets.find(each => each.model === model);
      if (cell instanceof CodeCell) {
        markers.set(cell, slot, view);
        showPrompt(cell, followed, (id, value) =>
          actions.answer(id, value).catch(error => {
            report(error);
            throw error;
          })
        );
      }
    }
    // The future's own prompt is gone, but would still keep other cells from running.
    if (followed && followed.state !== 'input' && slot?.run?.question) {
      slot.run.question = null;
      this._context.sessionContext.session?.kernel?.removeInputGuard();
    }
  }

  private _cells: CellIndex | null = null;
  private _lease: Lease;
  private _saver: RunSaver | null;
  private _stranded: StrandedRuns;
  private _scheduled = new Set<ICellModel>();
  private _views = new Set<NotebookPanel>();
  private _willRelocate = false;
}
