import type { ICodeCellModel } from '@jupyterlab/cells';
import type { INotebookModel, NotebookPanel } from '@jupyterlab/notebook';
import type { TranslationBundle } from '@jupyterlab/translation';
import { Signal } from '@lumino/signaling';
import { Widget } from '@lumino/widgets';
import { isActive } from '../model/types';
import type { ICellRecord } from '../server/protocol';
import type { EventStream } from '../server/stream';
import { guardedButton } from '../shared/button';
import { Disposable } from '../shared/disposable';
import { snapshotCells } from './edits';
import type { ExecutionMap } from './executionmap';
import { CellIndex, digestOf } from './match';

/** Offers to restore a notebook's stranded runs: those that neither its file nor this page has. */
export class StrandedRuns extends Disposable {
  constructor(private _options: StrandedRuns.IOptions) {
    super();
  }

  /** Emitted once cells have been restored, and so need saving. */
  readonly restored = new Signal<this, void>(this);

  addView(panel: NotebookPanel): void {
    this._banners.set(panel, null);
    panel.disposed.connect(() => this._banners.delete(panel));
    this._render();
  }

  /** Updates the offer from all of the notebook's records. Call it after `ExecutionMap` has matched them. */
  update(records: ICellRecord[]): void {
    const { executions } = this._options;
    this._records = records.filter(
      record =>
        record.stranded &&
        !this._dismissed.has(record.id) &&
        !executions.ofRequest(record.request_id)
    );
    this._render();
  }

  /** Withdraws the offer for a cell that has been run again with the same code. */
  supersede(cellId: string, code: string): void {
    if (this._records.length) {
      this.update(
        this._records.filter(
          record => record.cell_id !== cellId || record.code !== code
        )
      );
    }
  }

  override dispose(): void {
    this._banners.forEach(banner => banner?.dispose());
    super.dispose();
  }

  private _restore(panel: NotebookPanel): void {
    const { model, executions } = this._options;
    if (!this._records.length) {
      return;
    }
    const records = [...this._records].sort(
      (a, b) => (a.cell_index ?? 0) - (b.cell_index ?? 0)
    );
    const places = records.map(record => {
      const index = this._makeCell(record);
      executions.addRestored(model.cells.get(index) as ICodeCellModel, record);
      return index;
    });
    model.dirty = true;
    this.update([]);
    this.restored.emit();
    panel.content.activeCellIndex = places[0];
    panel.content.activate();
    panel.content.scrollToItem(places[0]).catch(() => undefined);
  }

  /** Finds or inserts a cell with the run's code, and returns its index. Other code is never replaced. */
  private _makeCell(record: ICellRecord): number {
    const { model, executions } = this._options;
    const { cell_id, code } = record.home ?? record;
    const cells = new CellIndex(snapshotCells(model));
    const sameId = cells.withId(cell_id) ?? cells.find(record.home ?? record);
    if (sameId !== null) {
      const cell = model.cells.get(sameId);
      const entry = executions.ofCell(cell);
      const source = cell.sharedModel.getSource();
      const isItsOriginal =
        source === code || digestOf(source) === record.edited_from;
      const isBusy = !!entry && isActive(entry.execution.state);
      if (cell.type === 'code' && isItsOriginal && !isBusy) {
        cell.sharedModel.setSource(code);
        return sameId;
      }
    }
    const index =
      sameId === null
        ? Math.min(record.cell_index ?? Infinity, model.cells.length)
        : sameId + 1;
    model.sharedModel.insertCell(index, {
      ...(sameId === null && cell_id && { id: cell_id }),
      cell_type: 'code',
      metadata: { trusted: true },
      source: code
    });
    return index;
  }

  private _dismiss(): void {
    for (const { id } of this._records) {
      this._dismissed.add(id);
      this._options.stream.send({ type: 'dismiss', id });
    }
    this.update([]);
  }

  private _render(): void {
    for (const [panel, shown] of this._banners) {
      if (!this._records.length) {
        shown?.dispose();
        this._banners.set(panel, null);
        continue;
      }
      const banner =
        shown ??
        new Banner(this._options.trans, {
          restore: () => this._restore(panel),
          dismiss: () => this._dismiss()
        });
      banner.describe(this._records);
      if (!shown) {
        this._banners.set(panel, banner);
        panel.contentHeader.addWidget(banner);
      }
    }
  }

  private _banners = new Map<NotebookPanel, Banner | null>();
  private _dismissed = new Set<string>();
  private _records: ICellRecord[] = [];
}

export namespace StrandedRuns {
  export interface IOptions {
    model: INotebookModel;
    executions: ExecutionMap;
    stream: EventStream;
    trans: TranslationBundle;
  }
}

/** The line above a notebook's cells that lists stranded runs, with Restore and Dismiss. */
class Banner extends Widget {
  constructor(
    private _trans: TranslationBundle,
    actions: { restore(): void; dismiss(): void }
  ) {
    super();
    this.addClass('jp-Vigil-banner');
    this.addClass('jp-Vigil-stranded');
    this.node.setAttribute('role', 'status');
    const button = (label: string, kind: string, act: () => void): Node =>
      Object.assign(guardedButton(act), {
        className: `jp-mod-styled jp-mod-${kind}`,
        textContent: label
      });
    this.node.append(
      this._text,
      this._code,
      button(_trans.__('Restore'), 'accept', actions.restore),
      button(_trans.__('Dismiss'), 'reject', actions.dismiss)
    );
  }

  describe(records: ICellRecord[]): void {
    this._text.textContent = this._trans._n(
      'A run is missing from this notebook:',
      '%1 runs are missing from this notebook:',
      records.length
    );
    this._code.textContent = records.map(({ title }) => title).join(' · ');
    this._code.title = records
      .slice(-5)
      .map(({ code }) => code.slice(0, 400))
      .join('\n\n');
  }

  private _code = document.createElement('code');
  private _text = document.createElement('span');
}
