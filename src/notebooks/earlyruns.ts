/** Runs the cells that the user ran before a notebook's first kernel came. JupyterLab drops them. */
import type { ISessionContext } from '@jupyterlab/apputils';
import type { Cell } from '@jupyterlab/cells';
import { NotebookActions, type NotebookPanel } from '@jupyterlab/notebook';

/** The waiting cells of each session, in the order of their runs, with the code that was run. */
const waiting = new WeakMap<ISessionContext, Map<Cell, string>>();

/** Whether cells wait for a kernel that is still starting. */
export function hasEarlyRuns(context: ISessionContext): boolean {
  return waiting.has(context) && !context.hasNoKernel;
}

/** Keeps a scheduled cell until the first kernel comes, and then runs it if its code is unchanged. */
export async function keepIfEarly(
  panel: NotebookPanel,
  cell: Cell
): Promise<void> {
  const { content, sessionContext } = panel;
  const code = cell.model.sharedModel.getSource();
  if (sessionContext.session?.kernel) {
    waiting.get(sessionContext)?.delete(cell);
    return;
  }
  if (sessionContext.isReady || !code.trim()) {
    return;
  }
  if (waiting.get(sessionContext)?.set(cell, code)) {
    return;
  }
  const runs = new Map([[cell, code]]);
  waiting.set(sessionContext, runs);
  await sessionContext.ready;
  waiting.delete(sessionContext);
  const cells = [...runs.keys()].filter(
    each =>
      !each.isDisposed && each.model.sharedModel.getSource() === runs.get(each)
  );
  if (cells.length && sessionContext.session?.kernel) {
    await NotebookActions.runCells(content, cells, sessionContext);
  }
}
