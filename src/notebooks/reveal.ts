import type { JupyterFrontEnd } from '@jupyterlab/application';
import type { IConsoleTracker } from '@jupyterlab/console';
import {
  type INotebookModel,
  NotebookActions,
  NotebookPanel
} from '@jupyterlab/notebook';
import type { IExecution } from '../model/types';
import type { IVigilServer } from '../server/server';
import { NotebookController } from './controller';
import { snapshotCells } from './edits';
import { keepInView } from './keepinview';
import { CellIndex } from './match';

/** The key in local storage under which one browser tab tells the tab that it opens where to scroll. */
const HANDOVER_KEY = 'jupyterlab-vigil:go-to-cell';
/** The milliseconds that the new tab may take to load. */
const HANDOVER_TIME = 120_000;

interface IHandover {
  readonly path: string;
  readonly job_id: string;
  readonly id: string;
  readonly at: number;
}

/** Returns the name of the factory that opens a file as a notebook, if there is one. */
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

/** Selects the cell of an execution and scrolls to it. Returns false if it is gone. */
async function showCell(
  panel: NotebookPanel,
  execution: IExecution
): Promise<boolean> {
  const { content, context } = panel;
  await Promise.all([context.ready, panel.revealed]);
  const model = NotebookController.of(context.model)?.executions.ofRequest(
    execution.request_id
  )?.cell;
  const index = model
    ? content.widgets.findIndex(widget => widget.model === model)
    : likeliestCell(context.model, execution);
  if (index === null) {
    return false;
  }
  content.deselectAll();
  content.activeCellIndex = index;
  NotebookActions.expandParent(content.widgets[index], content);
  void keepInView(content, content.widgets[index]);
  return true;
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
  if (panel instanceof NotebookPanel && !panel.isDisposed) {
    return showCell(panel, execution);
  }
  if (app.name === 'JupyterLab') {
    return false;
  }
  // Notebook 7 has opened it in another browser tab, and disposed of the panel here.
  const { id, job_id } = execution;
  const note: IHandover = { path, id, job_id, at: Date.now() };
  localStorage.setItem(HANDOVER_KEY, JSON.stringify(note));
  return true;
}

/** Goes to the cell for which another browser tab has just opened this notebook, if any. */
export async function revealHandedOver(
  panel: NotebookPanel,
  { rest }: IVigilServer
): Promise<void> {
  const note: IHandover | null = JSON.parse(
    localStorage.getItem(HANDOVER_KEY) ?? 'null'
  );
  if (note?.path !== panel.context.path) {
    return;
  }
  localStorage.removeItem(HANDOVER_KEY);
  if (Date.now() - note.at < HANDOVER_TIME) {
    const { executions } = await rest.job(note.job_id);
    const execution = executions.find(each => each.id === note.id);
    await (execution && showCell(panel, execution));
  }
}

/** Shows the console or the notebook cell that an execution ran in. Returns false if it is gone. */
export async function revealExecution(
  app: JupyterFrontEnd,
  { rest, store }: IVigilServer,
  consoles: IConsoleTracker | null,
  execution: IExecution
): Promise<boolean> {
  const summary =
    store.job(execution.job_id) ?? (await rest.job(execution.job_id));
  // A job that writes a copy has its outputs there.
  const path = summary.output ?? summary.path;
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
