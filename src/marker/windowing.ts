import type { Notebook } from '@jupyterlab/notebook';

/**
 * With full windowing a notebook shifts its cells by a transform, of which
 * `position: sticky` knows nothing. This tells the style sheet how far.
 */
export function trackWindowShift(notebook: Notebook): void {
  const { viewportNode, outerNode } = notebook;
  const observer = new MutationObserver(() => {
    const shift = new DOMMatrix(viewportNode.style.transform).f;
    outerNode.style.setProperty('--jp-vigil-window-shift', `${shift}px`);
  });
  observer.observe(viewportNode, { attributeFilter: ['style'] });
  notebook.disposed.connect(() => observer.disconnect());
}
