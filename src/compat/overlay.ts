import type { CodeCell } from '@jupyterlab/cells';
import { wrapMethod } from './patch';

const deferred = new WeakSet<CodeCell>();

/**
 * Delays a cell's update of its collapse icon until the next frame. JupyterLab updates
 * it at each change of output, and each update lays out the whole notebook, which
 * takes most of the time of a Run All. In one frame, one layout serves all cells.
 */
export function deferOverlayIcon(cell: CodeCell): void {
  if (deferred.has(cell)) {
    return;
  }
  deferred.add(cell);
  let frame = 0;
  wrapMethod(cell, 'CodeCell', 'updatePromptOverlayIcon', update => () => {
    frame ||= requestAnimationFrame(() => {
      frame = 0;
      if (!cell.isDisposed) {
        update();
      }
    });
  });
}
