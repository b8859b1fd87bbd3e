import type {
  JupyterFrontEnd,
  JupyterFrontEndPlugin
} from '@jupyterlab/application';
import { Dialog, ICommandPalette, showDialog } from '@jupyterlab/apputils';
import type { ICellModel } from '@jupyterlab/cells';
import {
  type INotebookModel,
  INotebookTracker,
  type NotebookPanel
} from '@jupyterlab/notebook';
import { IPage } from '../execution/page';
import { timeoutIn } from '../execution/settings';
import { formatDuration } from '../model/format';
import { type IExecution, isActive } from '../model/types';
import { watches } from '../notebooks/reveal';
import type { Action } from './describe';
import { askDuration } from './dialog';
import type { IMarked } from './markers';

const SET_CELL = 'vigil:set-cell-deadline';
const SET_NOTEBOOK = 'vigil:set-notebook-deadline';
const EXTEND = 'vigil:extend-deadline';

type Holder = ICellModel | INotebookModel;

/** Asks for a deadline and keeps it in metadata. Returns it, or null if cancelled. */
async function editDeadline(
  holders: Holder[],
  title: string,
  { trans }: IPage
): Promise<string | null> {
  const current = timeoutIn(holders[0].getMetadata('vigil')) ?? '';
  const answer = await askDuration(
    {
      title,
      label: trans.__('Interrupt after'),
      help: trans.__(
        'Such as 90s, 10m or 1h30m. 0 means no deadline. Leave it empty for the default.'
      ),
      value: typeof current === 'string' ? current : JSON.stringify(current),
      optional: true
    },
    trans
  );
  for (const holder of answer === null
    ? []
    : holders.filter(each => !each.isDisposed)) {
    const old = holder.getMetadata('vigil');
    const vigil = { ...(typeof old === 'object' && old), timeout: answer };
    if (!answer) {
      delete vigil.timeout;
    }
    if (Object.keys(vigil).length) {
      holder.setMetadata('vigil', vigil);
    } else {
      holder.deleteMetadata('vigil');
    }
  }
  return answer;
}

/** Moves the deadline of this one execution. */
async function extend(
  { id, timeout }: IExecution,
  { actions, trans }: IPage
): Promise<void> {
  const answer = await askDuration(
    {
      title: timeout
        ? trans.__('Extend Deadline')
        : trans.__('Deadline for This Run'),
      label: trans.__('Interrupt after'),
      help: trans.__(
        'Counted from the start of the cell, such as 90s, 10m or 1h30m. 0 means no deadline.'
      ),
      value: timeout ? formatDuration(timeout * 2) : '',
      optional: false
    },
    trans
  );
  if (answer) {
    await actions.setTimeout(id, answer);
  }
}

async function restartKernelOf(
  { panel }: IMarked,
  { trans }: IPage
): Promise<void> {
  const { button } = await showDialog({
    title: trans.__('Restart Kernel?'),
    body: trans.__(
      'The cell has not stopped. A restart ends it, and all variables will be lost.'
    ),
    buttons: [
      Dialog.cancelButton(),
      Dialog.warnButton({ label: trans.__('Restart') })
    ]
  });
  if (button.accept) {
    await panel.sessionContext.restartKernel();
  }
}

export async function markerAction(
  page: IPage,
  action: Action,
  marked: IMarked
): Promise<void> {
  const { execution, laterRuns = [] } = marked.source;
  switch (action) {
    case 'cancel':
      // An interrupt skips the later runs anyway. Last first, or one could start.
      for (const { id } of execution.state === 'queued'
        ? [...laterRuns].reverse()
        : []) {
        await page.actions.cancelExecution(id);
      }
      return page.actions.cancelExecution(execution.id);
    case 'interrupt':
      return page.actions.cancelExecution(execution.id);
    case 'extend':
    case 'limit':
      return extend(execution, page);
    case 'deadline':
      return void (await editDeadline(
        [marked.cell.model],
        page.trans.__('Cell Deadline'),
        page
      ));
    case 'restart':
      return restartKernelOf(marked, page);
    case 'log':
      window.open(page.server.rest.logUrl(execution.id), '_blank', 'noopener');
  }
}

/** The deadline of the selected cells also holds for their runs under way. */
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
    const execution = watches.get(context.model)?.slots.ofCell(cell)?.execution;
    if (answer && execution && isActive(execution.state)) {
      await page.actions.setTimeout(execution.id, answer);
    }
  }
}

function addCommands(
  { commands, shell }: JupyterFrontEnd,
  page: IPage,
  tracker: INotebookTracker
): void {
  const { trans, report, server } = page;
  const current = (): NotebookPanel | null =>
    tracker.currentWidget === shell.currentWidget
      ? tracker.currentWidget
      : null;
  const noArgs = { args: { type: 'object', properties: {} } };

  commands.addCommand(SET_CELL, {
    label: trans.__('Set Cell Deadline…'),
    describedBy: noArgs,
    isEnabled: () => current()?.content.activeCell?.model.type === 'code',
    execute: () =>
      tracker.currentWidget &&
      setCellDeadline(tracker.currentWidget, page).catch(report)
  });
  commands.addCommand(SET_NOTEBOOK, {
    label: trans.__('Set Notebook Deadline…'),
    caption: trans.__('Set the deadline of each cell that has none of its own'),
    describedBy: noArgs,
    isEnabled: () => current() !== null,
    execute: () => {
      const model = tracker.currentWidget?.model;
      return (
        model &&
        editDeadline(
          [model],
          trans.__('Deadline for Each Cell of This Notebook'),
          page
        ).catch(report)
      );
    }
  });
  commands.addCommand(EXTEND, {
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
      return execution && extend(execution, page).catch(report);
    }
  });
}

export const commandsPlugin: JupyterFrontEndPlugin<void> = {
  id: 'jupyterlab-vigil:commands',
  description: 'Adds the commands that set deadlines.',
  autoStart: true,
  requires: [IPage, INotebookTracker],
  optional: [ICommandPalette],
  activate: (
    app,
    page: IPage,
    tracker: INotebookTracker,
    palette: ICommandPalette | null
  ) => {
    addCommands(app, page, tracker);
    for (const command of [SET_CELL, SET_NOTEBOOK]) {
      palette?.addItem({ command, category: page.trans.__('Vigil') });
    }
  }
};
