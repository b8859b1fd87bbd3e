import { type Cell, MarkdownCell } from '@jupyterlab/cells';
import type { Notebook } from '@jupyterlab/notebook';

/** The cells that each collapsed heading in view hides, in order. */
export function hiddenByHeading(notebook: Notebook): Map<Cell, Cell[]> {
  const sections = new Map<Cell, Cell[]>();
  let section: Cell[] | null = null;
  for (const cell of notebook.widgets) {
    if (cell.isHidden) {
      section?.push(cell);
    } else if (cell instanceof MarkdownCell && cell.headingCollapsed) {
      sections.set(cell, (section = []));
    } else {
      section = null;
    }
  }
  return sections;
}
