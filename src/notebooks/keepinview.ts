import type { Cell } from '@jupyterlab/cells';
import type { Notebook } from '@jupyterlab/notebook';
import { sleep } from '../shared/timer';

const CHECK_INTERVAL = 150;
/** Scrolling ends after so many checks in a row that found no movement, or so many in all. */
const STABLE_CHECKS = 20;
const MAX_CHECKS = 100;
/** The pixels of a cell's start that must be in view. */
const LEAST_HEIGHT = 40;
const INPUT_EVENTS = ['keydown', 'pointerdown', 'wheel'];

/**
 * Scrolls to a cell, and again whenever it is pushed out of view while the notebook is
 * drawn and its outputs come back. It stops as soon as the user does anything.
 */
export async function keepInView(
  notebook: Notebook,
  cell: Cell
): Promise<void> {
  const end = new AbortController();
  const options = { capture: true, passive: true, signal: end.signal };
  for (const type of INPUT_EVENTS) {
    window.addEventListener(type, () => end.abort(), options);
  }
  let lastTop = NaN;
  for (
    let checks = 0, stable = 0;
    checks < MAX_CHECKS && stable < STABLE_CHECKS;
    checks++
  ) {
    if (
      end.signal.aborted ||
      notebook.isDisposed ||
      notebook.activeCell !== cell
    ) {
      break;
    }
    const view = notebook.outerNode.getBoundingClientRect();
    const { top, height } = cell.node.getBoundingClientRect();
    const isInView =
      height > 0 &&
      top >= view.top - 1 &&
      top + Math.min(height, LEAST_HEIGHT) <= view.bottom;
    stable = isInView && top === lastTop ? stable + 1 : 0;
    lastTop = top;
    if (!isInView) {
      // The scroll rejects when a later one replaces it, which is harmless.
      notebook
        .scrollToItem(notebook.activeCellIndex, 'start')
        .catch(() => undefined);
    }
    await sleep(CHECK_INTERVAL);
  }
  end.abort();
}
