import type { Notebook } from '@jupyterlab/notebook';
import { expectPart } from './patch';

/**
 * Copies the transform by which full windowing shifts a notebook's cells into a CSS
 * variable. Markers need it because `position: sticky` ignores transforms.
 */
export function trackWindowShift(notebook: Notebook): void {
  const { viewportNode, outerNode } = notebook;
  const hasNodes = [viewportNode, outerNode].every(
    node => node instanceof HTMLElement
  );
  if (!expectPart(hasNodes, 'Notebook.viewportNode and Notebook.outerNode')) {
    return;
  }
  const observer = new MutationObserver(() => {
    const shift = new DOMMatrix(viewportNode.style.transform).f;
    outerNode.style.setProperty('--jp-vigil-window-shift', `${shift}px`);
  });
  observer.observe(viewportNode, { attributeFilter: ['style'] });
  notebook.disposed.connect(() => observer.disconnect());
}
