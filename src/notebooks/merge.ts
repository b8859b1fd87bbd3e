import type { ICellModel } from '@jupyterlab/cells';
import type { NotebookExecution } from './notebookexecution';

const squeeze = (text: string): string => text.replace(/\s/g, '');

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
  // An older JupyterLab gives every part of a split cell a new id. A part may be split again.
  const parts = added.map(each => each.sharedModel.getSource());
  const joined = squeeze(parts.join(''));
  const isSplit = previous?.isDisposed
    ? joined && squeeze(code).includes(joined)
    : justLeft && joined === squeeze(code);
  if (parts.length > 1 && isSplit) {
    return added.at(-1)!;
  }
  return (
    added.find(justLeft || previous ? holds : isCopy) ??
    added.find(isCopy) ??
    kept
  );
}
