import { CodeCell, type ICellModel } from '@jupyterlab/cells';
import type { NotebookPanel } from '@jupyterlab/notebook';
import { InputBox } from '../execution/inputbox';
import type { IPage } from '../execution/page';
import type { IExecution } from '../model/types';
import type { CellSlot } from './cellslot';
import { drawLateWidget } from './latewidget';
import { showPrompt } from './prompt';
import { type RunsByCell, SeveralRuns } from './runs';
import type { Slots } from './slots';

/** Shows markers and input boxes in each view of one notebook. */
export class Views {
  constructor(
    private _services: IPage,
    private _slots: Slots,
    private _runs: RunsByCell
  ) {
    _runs.changed.connect((_, { request_id, cell_id }) => {
      // One with a slot is shown as that changes.
      if (!_slots.ofRequest(request_id)) {
        _slots.all
          .filter(slot => slot.ranAs === cell_id)
          .forEach(slot => this.showSlot(slot));
      }
    });
  }

  add(panel: NotebookPanel): void {
    this._panels.add(panel);
    panel.disposed.connect(() => this._panels.delete(panel));
    this._slots.all.forEach(slot => this.showSlot(slot));
  }

  showSlot({ cell, host }: CellSlot): void {
    if (cell ?? host) {
      this.show((cell ?? host)!);
    }
  }

  show(model: ICellModel): void {
    const { markers, actions, report } = this._services;
    const slot = this._slots.ofCell(model);
    const others = this._otherRuns(model, slot);
    const source = others.length ? new SeveralRuns(slot, others) : slot;
    const followed = slot?.isFollowed ? slot.record : null;
    const asking = others.find(run => run.state === 'input') ?? followed;
    for (const panel of this._panels) {
      const cell = panel.content.widgets.find(each => each.model === model);
      if (cell instanceof CodeCell) {
        markers.set(cell, source ?? null, panel);
        this._keepStockBox(cell, slot);
        showPrompt(cell, asking, (id, value) =>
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
      slot.run.removeInputGuard();
    }
  }

  /** A widget's model has come, perhaps after the followed output that shows it. */
  drawLateWidget(commId: string): void {
    for (const { content } of this._panels) {
      for (const cell of content.widgets) {
        if (
          cell instanceof CodeCell &&
          this._slots.ofCell(cell.model)?.isFollowed
        ) {
          drawLateWidget(cell.outputArea, commId);
        }
      }
    }
  }

  /** The runs that a cell's marker stands for, but whose output is not in the cell. */
  private _otherRuns(model: ICellModel, own?: CellSlot): IExecution[] {
    const twinsOf = (slot: CellSlot): IExecution[] =>
      this._runs.of(slot).filter(run => !this._slots.ofRequest(run.request_id));
    const guests = this._slots
      .guestsOf(model)
      .flatMap(slot => [...twinsOf(slot), slot.record ?? slot.execution]);
    const all = [...guests, ...(own ? twinsOf(own) : [])];
    return [...new Map(all.map(run => [run.request_id, run])).values()];
  }

  private _keepStockBox(cell: CodeCell, slot?: CellSlot): void {
    const run = slot?.run;
    if (!run || cell.outputArea.future?.msg.header.msg_id !== slot.requestId) {
      return;
    }
    if (run.question && this._boxes.get(slot)?.cell !== cell) {
      this._boxes.set(slot, new InputBox(cell, run));
    }
    this._boxes.get(slot)?.update(slot.record?.state ?? run.state);
  }

  private _boxes = new WeakMap<CellSlot, InputBox>();
  private _panels = new Set<NotebookPanel>();
}
