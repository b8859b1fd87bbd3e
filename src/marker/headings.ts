import { type Cell, type CodeCell, MarkdownCell } from '@jupyterlab/cells';
import { type Notebook, NotebookPanel } from '@jupyterlab/notebook';
import type { IMarked } from './source';

/** Returns the cells that each collapsed heading in view hides, in order. */
function hiddenByHeading(notebook: Notebook): Map<Cell, Cell[]> {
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

/** Yields each collapsed heading that hides `active` cells, with the one that runs, or is next. */
export function* markedByHeading<Entry extends IMarked>(
  active: ReadonlySet<CodeCell>,
  marked: ReadonlyMap<CodeCell, Entry>
): Iterable<[heading: Cell, entry: Entry]> {
  const panels = [...active]
    .filter(cell => cell.isHidden)
    .map(cell => marked.get(cell)!.panel)
    .filter(panel => panel instanceof NotebookPanel);
  for (const { content } of new Set(panels)) {
    for (const [heading, cells] of hiddenByHeading(content)) {
      const entries = (cells as CodeCell[])
        .filter(cell => active.has(cell))
        .map(cell => marked.get(cell)!);
      const entry =
        entries.find(each => each.source.execution.state !== 'queued') ??
        entries[0];
      if (entry && !heading.isPlaceholder()) {
        yield [heading, entry];
      }
    }
  }
}
