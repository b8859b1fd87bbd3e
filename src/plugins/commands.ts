import type {
  JupyterFrontEnd,
  JupyterFrontEndPlugin
} from '@jupyterlab/application';
import { ICommandPalette } from '@jupyterlab/apputils';
import { INotebookTracker, type NotebookPanel } from '@jupyterlab/notebook';
import { editDeadline, extendDeadline } from '../marker/actions';
import { isActive } from '../model/types';
import { NotebookController } from '../notebooks/controller';
import { CommandIDs, NO_ARGUMENTS } from '../shared/commands';
import { reportError } from '../shared/dialogs';
import { type IPage, Tokens } from './tokens';

/** Asks for the deadline of the selected cells, and applies it to their active runs too. */
async function setCellDeadline(
  { content, context }: NotebookPanel,
  page: IPage
): Promise<void> {
  const cells = content.selectedCells
    .map(cell => cell.model)
    .filter(cell => cell.type === 'code');
  const answer =
    cells.length &&
    (await editDeadline(cells, page.trans.__('Cell Deadline'), page));
  for (const cell of cells) {
    const execution = NotebookController.of(context.model)?.executions.ofCell(
      cell
    )?.execution;
    if (answer && execution && isActive(execution.state)) {
      await page.backend.setTimeout(execution.id, answer);
    }
  }
}

function addCommands(
  { commands, shell }: JupyterFrontEnd,
  page: IPage,
  tracker: INotebookTracker
): void {
  const { trans, server } = page;
  const current = (): NotebookPanel | null =>
    tracker.currentWidget === shell.currentWidget
      ? tracker.currentWidget
      : null;

  commands.addCommand(CommandIDs.setCellDeadline, {
    label: trans.__('Set Cell Deadline…'),
    describedBy: NO_ARGUMENTS,
    isEnabled: () => current()?.content.activeCell?.model.type === 'code',
    execute: () =>
      tracker.currentWidget &&
      setCellDeadline(tracker.currentWidget, page).catch(reportError)
  });
  commands.addCommand(CommandIDs.setNotebookDeadline, {
    label: trans.__('Set Notebook Deadline…'),
    caption: trans.__('Set the deadline of each cell that has none of its own'),
    describedBy: NO_ARGUMENTS,
    isEnabled: () => current() !== null,
    execute: () => {
      const model = tracker.currentWidget?.model;
      return (
        model &&
        editDeadline(
          [model],
          trans.__('Deadline for Each Cell of This Notebook'),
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
