import type { ICellModel } from '@jupyterlab/cells';
import type { NotebookExecution } from './notebookexecution';

const squeeze = (text: string): string => text.replace(/\s/g, '');

/** Whether cells are the parts of `code`, or if `isPart`, of a piece of it that was split again. */
function isSplit(code: string, cells: ICellModel[], isPart: boolean): boolean {
  const joined = squeeze(
    cells.map(each => each.sharedModel.getSource()).join('')
  );
  return isPart
    ? !!joined && squeeze(code).includes(joined)
    : joined === squeeze(code);
}

/**
 * Returns the cell that now holds the code of a deleted cell, or null. A merge deletes
 * and adds in one step, so a cell that merely contains the code counts only if it was
 * added as the old one went (`justLeft`) or follows an earlier merge.
 */
export function findMergedCell(
  { mergedCell: previous, cellText: source }: NotebookExecution,
  added: ICellModel[],
  justLeft: boolean
): ICellModel | null {
  const code = source.trim();
  const holds = (cell: ICellModel): boolean =>
    `\n${cell.sharedModel.getSource()}\n`.includes(`\n${source}\n`);
  const isCopy = (cell: ICellModel): boolean =>
    cell.sharedModel.getSource().trim() === code;
  const kept = previous?.isDisposed ? null : previous;
  if (!code || (kept && holds(kept))) {
    return kept;
  }
  // An older JupyterLab gives every part of a split cell a new id.
  const hasLostPart = !!previous?.isDisposed;
  if (
    added.length > 1 &&
    (justLeft || hasLostPart) &&
    isSplit(code, added, hasLostPart)
  ) {
    return added.at(-1)!;
  }
  return (
    added.find(justLeft || previous ? holds : isCopy) ??
    added.find(isCopy) ??
    kept
  );
}
