import type {
  JupyterFrontEnd,
  JupyterFrontEndPlugin
} from '@jupyterlab/application';
import { ICommandPalette } from '@jupyterlab/apputils';
import type { Cell } from '@jupyterlab/cells';
import { INotebookTracker, type NotebookPanel } from '@jupyterlab/notebook';
import {
  applyToRun,
  editCellDeadline,
  editDeadline,
  extendDeadline
} from '../marker/actions';
import { isActive } from '../model/types';
import { NotebookController } from '../notebooks/controller';
import { CommandIDs } from '../shared/commands';
import { reportError } from '../shared/dialogs';
import { type IPage, Tokens } from './tokens';

const MENU_ARGUMENTS = {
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

/** The notebook and the code cells that a command is for. */
interface ITarget {
  readonly panel: NotebookPanel;
  readonly cells: Cell[];
}

/** Returns what a command acts on: the right-clicked cell if it is not selected, else the selection. */
function targetOf(
  app: JupyterFrontEnd,
  tracker: INotebookTracker,
  underMenu: unknown
): ITarget | null {
  const clicked = underMenu ? app.contextMenuHitTest(() => true) : undefined;
  const panel = clicked
    ? tracker.find(({ node }) => node.contains(clicked))
    : tracker.currentWidget;
  if (!panel) {
    return null;
  }
  const { selectedCells, widgets } = panel.content;
  const cell = clicked && widgets.find(({ node }) => node.contains(clicked));
  const cells = cell && !selectedCells.includes(cell) ? [cell] : selectedCells;
  return { panel, cells: cells.filter(({ model }) => model.type === 'code') };
}

/** Asks for the deadline of cells, and applies it to their active runs too. */
async function setCellDeadline(
  { panel, cells }: ITarget,
  page: IPage
): Promise<void> {
  const models = cells.map(cell => cell.model);
  const answer = cells.length && (await editCellDeadline(cells, panel, page));
  const controller = NotebookController.of(panel.model);
  for (const model of models) {
    const execution = controller?.executions.ofCell(model)?.execution;
    if (answer && execution && isActive(execution.state)) {
      await applyToRun(execution, answer, page);
    }
  }
}

function addCommands(
  app: JupyterFrontEnd,
  page: IPage,
  tracker: INotebookTracker
): void {
  const { commands, shell } = app;
  const { trans, server } = page;
  const hasNotebook = (underMenu: unknown): boolean =>
    !!underMenu ||
    (!!tracker.currentWidget && tracker.currentWidget === shell.currentWidget);

  commands.addCommand(CommandIDs.setCellDeadline, {
    label: trans.__('Set Cell Deadline…'),
    describedBy: MENU_ARGUMENTS,
    isEnabled: ({ underMenu }) =>
      hasNotebook(underMenu) &&
      !!targetOf(app, tracker, underMenu)?.cells.length,
    execute: ({ underMenu }) => {
      const target = targetOf(app, tracker, underMenu);
      return target && setCellDeadline(target, page).catch(reportError);
    }
  });
  commands.addCommand(CommandIDs.setNotebookDeadline, {
    label: trans.__('Set Notebook Deadline…'),
    caption: trans.__('Set the deadline of each cell that has none of its own'),
    describedBy: MENU_ARGUMENTS,
    isEnabled: ({ underMenu }) => hasNotebook(underMenu),
    execute: ({ underMenu }) => {
      const context = targetOf(app, tracker, underMenu)?.panel.context;
      const title = trans.__('Deadline for Each Cell of This Notebook');
      return (
        context &&
        editDeadline(
          [context.model],
          { title, target: context.path },
          page
        ).catch(reportError)
      );
    }
  });
  commands.addCommand(CommandIDs.extendDeadline, {
    label: trans.__('Extend Deadline…'),
    describedBy: {
      args: {
        type: 'object',
        properties: { id: { type: 'string', description: 'An execution’s id' } }
      }
    },
    execute: ({ id }) => {
      const executions = server.store.jobs.flatMap(job => job.executions);
      const execution = executions.find(each => each.id === id);
      return execution && extendDeadline(execution, page).catch(reportError);
    }
  });
}

export const commandsPlugin: JupyterFrontEndPlugin<void> = {
  id: 'jupyterlab-vigil:commands',
  description: 'Adds the commands that set deadlines.',
  autoStart: true,
  requires: [Tokens.page, INotebookTracker],
  optional: [ICommandPalette],
  activate: (
    app,
    page: IPage,
    tracker: INotebookTracker,
    palette: ICommandPalette | null
  ) => {
    addCommands(app, page, tracker);
    for (const command of [
      CommandIDs.setCellDeadline,
      CommandIDs.setNotebookDeadline
    ]) {
      palette?.addItem({ command, category: page.trans.__('Vigil') });
    }
  }
};
