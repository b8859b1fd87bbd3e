import type { JupyterFrontEnd } from '@jupyterlab/application';
import type { IConsoleTracker } from '@jupyterlab/console';
import { type INotebookModel, NotebookPanel } from '@jupyterlab/notebook';
import type { IExecution } from '../model/types';
import type { IVigilServer } from '../server/server';
import { NotebookController } from './controller';
import { snapshotCells } from './edits';
import { CellIndex } from './match';

/** The factory that opens a file as a notebook, if there is one. */
function factoryFor(app: JupyterFrontEnd, path: string): string | undefined {
  const offered = app.docRegistry.preferredWidgetFactories(path);
  return ['Notebook', 'Jupytext Notebook'].find(name =>
    offered.some(factory => factory.name === name)
  );
}

function findOpen(
  app: JupyterFrontEnd,
  path: string
): NotebookPanel | undefined {
  return [app.shell.currentWidget, ...app.shell.widgets('main')]
    .filter(widget => widget instanceof NotebookPanel)
    .find(panel => panel.context.path === path);
}

/**
 * Opens a notebook, or activates it if it is open: Notebook 7 would reopen it in a
 * new browser tab.
 */
export async function openNotebook(
  app: JupyterFrontEnd,
  path: string
): Promise<unknown> {
  const open = findOpen(app, path);
  if (open) {
    app.shell.activateById(open.id);
    return open;
  }
  const factory = factoryFor(app, path);
  return app.commands.execute('docmanager:open', { path, factory });
}

/** Returns the index of the execution's cell, even if the cell has been edited since. */
function likeliestCell(
  model: INotebookModel,
  { cell_id, code = '', twin }: IExecution
): number | null {
  const index = new CellIndex(snapshotCells(model));
  return index.find({ cell_id, code, twin }) ?? index.withId(cell_id);
}

/** Opens a notebook and scrolls to the cell of an execution, if it is still there. */
async function revealInNotebook(
  app: JupyterFrontEnd,
  path: string,
  execution: IExecution
): Promise<boolean> {
  if (!findOpen(app, path) && !factoryFor(app, path)) {
    return false;
  }
  const panel = await openNotebook(app, path);
  if (!(panel instanceof NotebookPanel)) {
    // Notebook 7 opens it in another browser tab.
    return app.name !== 'JupyterLab';
  }
  const { content, context } = panel;
  await Promise.all([context.ready, panel.revealed]);
  const cell = NotebookController.of(context.model)?.executions.ofRequest(
    execution.request_id
  )?.cell;
  const index = cell
    ? content.widgets.findIndex(widget => widget.model === cell)
    : likeliestCell(context.model, execution);
  if (index === null) {
    return false;
  }
  content.deselectAll();
  content.activeCellIndex = index;
  await content.scrollToItem(index, 'smart', 0, 'start');
  return true;
}

/** Shows the console or the notebook cell that an execution ran in. Returns false if it is gone. */
export async function revealExecution(
  app: JupyterFrontEnd,
  { rest, store }: IVigilServer,
  consoles: IConsoleTracker | null,
  execution: IExecution
): Promise<boolean> {
  const { path } =
    store.job(execution.job_id) ?? (await rest.job(execution.job_id));
  const console = consoles?.find(panel => panel.sessionContext.path === path);
  if (console) {
    app.shell.activateById(console.id);
    return true;
  }
  // Fetch the code: where ids change with each load, as in Jupytext, only it identifies the cell.
  const job = execution.code
    ? null
    : await rest.job(execution.job_id).catch(() => null);
  const whole = job?.executions.find(each => each.id === execution.id);
  return !!path && revealInNotebook(app, path, whole ?? execution);
}
