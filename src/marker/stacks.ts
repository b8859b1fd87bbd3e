import type { Cell } from '@jupyterlab/cells';
import { NotebookPanel } from '@jupyterlab/notebook';
import type { TranslationBundle } from '@jupyterlab/translation';
import { insertAfter } from '../compat/celllayout';
import { presentLine } from '../inspection/frames';
import { type IExecution, isActive, wasCutOff } from '../model/types';
import type { IFrame } from '../server/protocol';
import type { RestClient } from '../server/restapi';
import { StackView } from './stackview';
import type { Marker } from './widget';

/** The stack views that are open, each under its marker and for one execution. */
export class OpenStacks {
  constructor(
    private _rest: RestClient,
    private _trans: TranslationBundle
  ) {}

  isOpen(marker: Marker): boolean {
    return this._open.has(marker);
  }

  /** Opens or closes the stack view under a marker. `panel` holds the cells that frames link to. */
  toggle(marker: Marker, execution: IExecution, panel: object): void {
    if (this.isOpen(marker)) {
      this._close(marker);
      return;
    }
    const cellOf = ({ cell_id }: IFrame): Cell | undefined =>
      panel instanceof NotebookPanel
        ? panel.content.widgets.find(cell => cell.model.id === cell_id)
        : undefined;
    const lineOf = (frame: IFrame): number | null => {
      const code = cellOf(frame)?.model.sharedModel.getSource();
      return code === undefined ? null : presentLine(frame, code);
    };
    const view = new StackView({
      lineOf,
      fetch: () => this._rest.stack(execution.id),
      isActive: (): boolean => isActive(open.execution.state),
      trans: this._trans
    });
    const open = { execution, view };
    view.frameChosen.connect((_, frame) => {
      const cell = cellOf(frame);
      const line = lineOf(frame);
      if (cell && line) {
        void goToLine(panel as NotebookPanel, cell, line);
      }
    });
    if (panel instanceof NotebookPanel) {
      panel.model?.contentChanged.connect(() => view.update(), view);
    }
    this._open.set(marker, open);
    marker.disposed.connect(() => view.dispose());
    insertAfter(marker, view);
  }

  /** Closes a marker's view once there is no stack to show, or the marker is another run's. */
  update(marker: Marker, execution: IExecution): void {
    const open = this._open.get(marker);
    const hasStack = isActive(execution.state) || wasCutOff(execution.state);
    if (open && hasStack && open.execution.id === execution.id) {
      open.execution = execution;
    } else {
      this._close(marker);
    }
  }

  private _close(marker: Marker): void {
    this._open.get(marker)?.view.dispose();
    this._open.delete(marker);
  }

  private _open = new WeakMap<
    Marker,
    { execution: IExecution; view: StackView }
  >();
}

async function goToLine(
  { content }: NotebookPanel,
  cell: Cell,
  line: number
): Promise<void> {
  content.activeCellIndex = content.widgets.indexOf(cell);
  await content.scrollToCell(cell);
  await cell.ready;
  const { editor } = cell;
  if (editor && !cell.isDisposed) {
    const position = { line: Math.min(line, editor.lineCount) - 1, column: 0 };
    content.mode = 'edit';
    editor.setCursorPosition(position);
    editor.revealPosition(position);
  }
}
