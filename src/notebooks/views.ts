import { type Cell, CodeCell, type ICellModel } from '@jupyterlab/cells';
import type { NotebookPanel } from '@jupyterlab/notebook';
import { InputBox } from '../compat/inputbox';
import { drawLateWidgets } from '../compat/latewidget';
import { showPrompt } from '../compat/prompt';
import { keepDraft } from '../compat/promptdraft';
import type { Markers } from '../marker/markers';
import { type IExecution, isActive } from '../model/types';
import type { IBackend } from '../server/backend';
import { Batch } from '../shared/batch';
import { reportError } from '../shared/dialogs';
import { Disposable } from '../shared/disposable';
import type { ExecutionMap } from './executionmap';
import type { NotebookExecution } from './notebookexecution';
import { type RunsByCell, SeveralRuns } from './runs';

const places = new WeakMap<ICellModel, number>();

/** Returns a cell model's widget. Indices are cached, or a Run All would take quadratic time. */
function widgetOf(
  { content }: NotebookPanel,
  model: ICellModel
): Cell | undefined {
  const { widgets } = content;
  if (widgets[places.get(model) ?? -1]?.model !== model) {
    widgets.forEach(
      (cell, index) => cell.model && places.set(cell.model, index)
    );
  }
  const cell = widgets[places.get(model) ?? -1];
  return cell?.model === model ? cell : undefined;
}

/** Shows markers and input boxes in each view of one notebook. */
export class NotebookViews extends Disposable {
  constructor(
    private _executions: ExecutionMap,
    private _runs: RunsByCell,
    private _options: NotebookViews.IOptions
  ) {
    super();
    _executions.changed.connect((_, entry) => this._showEntry(entry), this);
    _executions.removed.connect((_, cell) => this.show(cell), this);
    _runs.changed.connect((_, { request_id, cell_id }) => {
      // A run that has an entry is shown when that entry changes.
      if (!_executions.ofRequest(request_id)) {
        _executions.all
          .filter(entry => entry.ranAs === cell_id)
          .forEach(entry => this._showEntry(entry));
      }
    }, this);
  }

  add(panel: NotebookPanel): void {
    this._panels.add(panel);
    panel.disposed.connect(() => this._panels.delete(panel));
    this._executions.all.forEach(entry => this._showEntry(entry));
    this._followDeadlines(panel);
  }

  show(model: ICellModel): void {
    const { backend, markers } = this._options;
    const entry = this._executions.ofCell(model);
    const others = this._otherRuns(model, entry);
    const source = others.length ? new SeveralRuns(entry, others) : entry;
    const followed = entry?.source === 'server' ? entry.record : null;
    const asking = others.find(run => run.state === 'input') ?? followed;
    for (const panel of this._panels) {
      const cell = widgetOf(panel, model);
      if (cell instanceof CodeCell) {
        markers.set(cell, source ?? null, panel);
        keepDraft(cell, (asking ?? entry?.record)?.prompt?.id ?? null);
        this._keepStockBox(cell, entry);
        if (followed && !('executionState' in model)) {
          // JupyterLab 4.2 keeps this in the widget alone.
          cell.setPrompt(
            isActive(followed.state)
              ? '*'
              : `${cell.model.executionCount ?? ''}`
          );
        }
        showPrompt(cell, asking, ({ id, prompt }, value) =>
          backend.answer(id, value, prompt?.id).catch(error => {
            reportError(error);
            throw error;
          })
        );
      }
    }
    // The future's own prompt is gone, but would still keep other cells from running.
    if (followed && followed.state !== 'input' && entry?.run) {
      entry.run.dropQuestion();
    }
  }

  /** Draws a widget whose model has arrived after the server's copy of the output that shows it. */
  drawLateWidget(commId: string): void {
    for (const { content } of this._panels) {
      for (const cell of content.widgets) {
        if (
          cell instanceof CodeCell &&
          this._executions.ofCell(cell.model)?.source === 'server'
        ) {
          drawLateWidgets(cell.outputArea, id => id === commId);
        }
      }
    }
  }

  /** Redraws the widgets that stopped waiting just as the kernel's models came, as on a busy page. */
  drawRestoredWidgets(): void {
    for (const { content, sessionContext } of this._panels) {
      const kernel = sessionContext.session?.kernel;
      for (const cell of content.widgets) {
        if (kernel && cell instanceof CodeCell) {
          drawLateWidgets(cell.outputArea, id => kernel.hasComm(id));
        }
      }
    }
  }

  /** Redraws a cell whenever a deadline that holds for it changes. */
  private _followDeadlines(panel: NotebookPanel): void {
    const { model } = panel.context;
    const followed = new WeakSet<ICellModel>();
    const follow = (): void => {
      for (const cell of panel.isDisposed ? [] : model.cells) {
        if (!followed.has(cell)) {
          followed.add(cell);
          cell.metadataChanged.connect((_, { key }) => {
            if (key === 'vigil') {
              this.show(cell);
            }
          }, this);
          if (cell.getMetadata('vigil')) {
            this.show(cell);
          }
        }
      }
    };
    // Defer this, since the notebook makes a new cell's widget on the same signal.
    const changes = this.own(new Batch<null>(follow));
    model.cells.changed.connect(() => changes.add(null), this);
    changes.add(null);
    model.metadataChanged.connect((_, { key }) => {
      if (key === 'vigil') {
        this._executions.all.forEach(entry => this._showEntry(entry));
      }
    }, this);
  }

  private _showEntry({ cell, mergedCell }: NotebookExecution): void {
    const model = cell ?? mergedCell;
    if (model) {
      this.show(model);
    }
  }

  /** Returns the runs that a cell's marker stands for, but whose output is not in the cell. */
  private _otherRuns(model: ICellModel, own?: NotebookExecution): IExecution[] {
    const untrackedRunsOf = (entry: NotebookExecution): IExecution[] =>
      this._runs
        .of(entry)
        .filter(run => !this._executions.ofRequest(run.request_id));
    const merged = this._executions
      .mergedInto(model)
      .flatMap(entry => [
        ...untrackedRunsOf(entry),
        entry.record ?? entry.execution
      ]);
    const all = [...merged, ...(own ? untrackedRunsOf(own) : [])];
    return [...new Map(all.map(run => [run.request_id, run])).values()];
  }

  private _keepStockBox(cell: CodeCell, entry?: NotebookExecution): void {
    const run = entry?.run;
    if (!run || cell.outputArea.future?.msg.header.msg_id !== entry.requestId) {
      return;
    }
    if (run.question && this._boxes.get(entry)?.cell !== cell) {
      this._boxes.set(entry, new InputBox(cell, run));
    }
    this._boxes.get(entry)?.update(entry.record?.state ?? run.state);
  }

  private _boxes = new WeakMap<NotebookExecution, InputBox>();
  private _panels = new Set<NotebookPanel>();
}

export namespace NotebookViews {
  export interface IOptions {
    backend: IBackend;
    markers: Markers;
  }
}
