import type { JupyterFrontEnd } from '@jupyterlab/application';
import { type INotebookModel, NotebookPanel } from '@jupyterlab/notebook';
import type { IExecution } from '../model/types';
import type { NotebookWatch } from './document';
import { factsOf } from './edits';
import { CellIndex } from './match';

/** The watch over each open notebook. */
export const watches = new WeakMap<INotebookModel, NotebookWatch>();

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

/** Notebook 7 would close the page's own notebook, and open it in a new browser tab. */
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

/** Only to go there: a cell that has been edited since is still the place to look. */
function likeliestCell(
  model: INotebookModel,
  { cell_id, code = '', twin }: IExecution
): number | null {
  const index = new CellIndex(factsOf(model));
  return index.find({ cell_id, code, twin }) ?? index.withId(cell_id);
}

/** Opens a notebook and scrolls to the cell of an execution, if it is still there. */
export async function revealInNotebook(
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
  const cell = watches
    .get(context.model)
    ?.slots.ofRequest(execution.request_id)?.cell;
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
