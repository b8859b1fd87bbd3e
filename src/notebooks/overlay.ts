import type { CodeCell } from '@jupyterlab/cells';

const deferred = new WeakSet<CodeCell>();

/**
 * At each change of its output, a cell measures itself to place its collapse
 * icon, which lays out the whole notebook: most of the time of a Run All.
 * Just before the next paint is soon enough, and one layout serves all cells.
 */
export function deferOverlayIcon(cell: CodeCell): void {
  if (deferred.has(cell)) {
    return;
  }
  deferred.add(cell);
  const update = cell.updatePromptOverlayIcon;
  let frame = 0;
  cell.updatePromptOverlayIcon = () => {
    frame ||= requestAnimationFrame(() => {
      frame = 0;
      if (!cell.isDisposed) {
        update.call(cell);
      }
    });
  };
}
