import type { Cell } from '@jupyterlab/cells';
import type { PanelLayout, Widget } from '@lumino/widgets';
import { expectPart } from './patch';

/**
 * Puts a widget between a cell's input and its output, where JupyterLab offers no
 * place for one.
 */
export function insertBelowInput(cell: Cell, widget: Widget): void {
  const layout = cell.layout as PanelLayout;
  const input =
    layout.widgets?.findIndex(part => part.hasClass('jp-Cell-inputWrapper')) ??
    -1;
  if (expectPart(input >= 0, 'jp-Cell-inputWrapper in Cell.layout')) {
    layout.insertWidget(input + 1, widget);
  }
}

/** Puts a widget right under one that `insertBelowInput` has placed. */
export function insertAfter(placed: Widget, widget: Widget): void {
  const layout = placed.parent?.layout as PanelLayout | undefined;
  layout?.insertWidget(layout.widgets.indexOf(placed) + 1, widget);
}
