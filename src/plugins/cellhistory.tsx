import {
  ILabShell,
  type JupyterFrontEnd,
  type JupyterFrontEndPlugin
} from '@jupyterlab/application';
import {
  Dialog,
  ICommandPalette,
  MainAreaWidget,
  showDialog
} from '@jupyterlab/apputils';
import type { Cell } from '@jupyterlab/cells';
import { INotebookTracker, type NotebookPanel } from '@jupyterlab/notebook';
import { ReactWidget } from '@jupyterlab/ui-components';
import React from 'react';
import { CellHistory } from '../cellhistory/view';
import { titleOf } from '../model/title';
import { bringBack } from '../notebooks/bringback';
import { NotebookController } from '../notebooks/controller';
import { MENU_ARGUMENTS, targetOf } from '../notebooks/target';
import { CommandIDs } from '../shared/commands';
import { vigilIcon } from '../shared/icons';
import { type IPage, Tokens } from './tokens';

/** Makes the view of a cell's runs. `onBroughtBack` is called once a run is in the cell. */
function createView(
  { server, trans }: IPage,
  panel: NotebookPanel,
  { model }: Cell,
  onBroughtBack: () => void
): ReactWidget {
  const { id } = model;
  const entry = NotebookController.of(panel.model)?.executions.ofCell(model);
  const view = ReactWidget.create(
    <CellHistory
      path={() => panel.context.path}
      cellIds={[...new Set([id, entry?.ranAs ?? id])]}
      rest={server.rest}
      store={server.store}
      rendermime={panel.content.rendermime}
      trans={trans}
      bringBack={(run, outputs) => {
        bringBack(panel, id, run, outputs, trans);
        onBroughtBack();
      }}
    />
  );
  view.addClass('jp-Vigil-history');
  view.node.tabIndex = -1;
  return view;
}

function show(
  { shell }: JupyterFrontEnd,
  page: IPage,
  hasTabs: boolean,
  panel: NotebookPanel,
  cell: Cell
): void {
  const { trans } = page;
  const title = titleOf(cell.model.sharedModel.getSource());
  const label = trans.__('History of %1', title || trans.__('a cell'));
  if (!hasTabs) {
    // Notebook 7's main area holds the notebook alone.
    const body = createView(page, panel, cell, () => Dialog.flush());
    const buttons = [Dialog.cancelButton({ label: trans.__('Close') })];
    void showDialog({ title: label, body, buttons });
    return;
  }
  const id = `vigil-history-${panel.id}-${cell.model.id}`;
  if (![...shell.widgets('main')].some(widget => widget.id === id)) {
    const toNotebook = (): void => shell.activateById(panel.id);
    const content = createView(page, panel, cell, toNotebook);
    const widget = Object.assign(new MainAreaWidget({ content }), { id });
    Object.assign(widget.title, { label, icon: vigilIcon, closable: true });
    widget.title.caption = `${panel.context.path}\n${label}`;
    panel.disposed.connect(() => widget.dispose(), widget);
    shell.add(widget, 'main', { mode: 'tab-after', ref: panel.id });
  }
  shell.activateById(id);
}

export const cellHistoryPlugin: JupyterFrontEndPlugin<void> = {
  id: 'jupyterlab-vigil:cell-history',
  description: "Shows a cell's earlier runs, and brings one back.",
  autoStart: true,
  requires: [Tokens.page, INotebookTracker],
  optional: [ILabShell, ICommandPalette],
  activate: (
    app,
    page: IPage,
    tracker: INotebookTracker,
    lab: ILabShell | null,
    palette: ICommandPalette | null
  ) => {
    const { backend, markers, trans } = page;
    markers.actionRequested.connect((_, { action, marked }) => {
      if (action === 'history') {
        show(app, page, !!lab, marked.panel as NotebookPanel, marked.cell);
      }
    });
    const command = CommandIDs.showCellHistory;
    app.commands.addCommand(command, {
      label: trans.__('Show Cell History'),
      describedBy: MENU_ARGUMENTS,
      isVisible: () => backend.link !== 'local',
      isEnabled: ({ underMenu }) =>
        targetOf(app, tracker, underMenu)?.cells.length === 1,
      execute: ({ underMenu }) => {
        const target = targetOf(app, tracker, underMenu);
        if (target?.cells.length) {
          show(app, page, !!lab, target.panel, target.cells[0]);
        }
      }
    });
    palette?.addItem({ command, category: trans.__('Vigil') });
  }
};
