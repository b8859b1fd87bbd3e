/** Which notebook and cells a command is for. */
import type { JupyterFrontEnd } from '@jupyterlab/application';
import type { Cell } from '@jupyterlab/cells';
import type { INotebookTracker, NotebookPanel } from '@jupyterlab/notebook';

/** The `describedBy` of a command that a context menu may give its target. */
export const MENU_ARGUMENTS = {
  args: {
    type: 'object',
    properties: {
      underMenu: {
        type: 'boolean',
        description: 'Act on what the context menu was opened on'
      }
    }
  }
};

export interface ITarget {
  readonly panel: NotebookPanel;
  /** The code cells. */
  readonly cells: Cell[];
}

/**
 * Returns the right-clicked cell if it is not selected, else the selection. Null unless a notebook
 * was clicked, or is in front.
 */
export function targetOf(
  app: JupyterFrontEnd,
  tracker: INotebookTracker,
  underMenu: unknown
): ITarget | null {
  const clicked = underMenu ? app.contextMenuHitTest(() => true) : undefined;
  const panel = clicked
    ? tracker.find(({ node }) => node.contains(clicked))
    : tracker.currentWidget;
  if (!panel || (!underMenu && panel !== app.shell.currentWidget)) {
    return null;
  }
  const { selectedCells, widgets } = panel.content;
  const cell = clicked && widgets.find(({ node }) => node.contains(clicked));
  const cells = cell && !selectedCells.includes(cell) ? [cell] : selectedCells;
  return { panel, cells: cells.filter(({ model }) => model.type === 'code') };
}
