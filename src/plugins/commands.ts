import type {
  JupyterFrontEnd,
  JupyterFrontEndPlugin
} from '@jupyterlab/application';
import { ICommandPalette } from '@jupyterlab/apputils';
import { INotebookTracker } from '@jupyterlab/notebook';
import {
  applyToRun,
  editCellDeadline,
  editDeadline,
  extendDeadline
} from '../marker/actions';
import { isActive } from '../model/types';
import { NotebookController } from '../notebooks/controller';
import { type ITarget, MENU_ARGUMENTS, targetOf } from '../notebooks/target';
import { CommandIDs } from '../shared/commands';
import { reportError } from '../shared/dialogs';
import { type IPage, Tokens } from './tokens';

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
  const { commands } = app;
  const { trans, server } = page;

  commands.addCommand(CommandIDs.setCellDeadline, {
    label: trans.__('Set Cell Deadline…'),
    describedBy: MENU_ARGUMENTS,
    isEnabled: ({ underMenu }) =>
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
    isEnabled: ({ underMenu }) => !!targetOf(app, tracker, underMenu),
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
