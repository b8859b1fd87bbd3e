/** Reads and shows the deadlines that cells have before they run. */
import type { Cell, ICellModel } from '@jupyterlab/cells';
import type { INotebookModel } from '@jupyterlab/notebook';
import type { TranslationBundle } from '@jupyterlab/translation';
import { Widget } from '@lumino/widgets';
import { insertBelowInput } from '../compat/celllayout';
import { parseDuration } from '../model/duration';
import { formatDuration, malformedDeadline } from '../model/format';
import { type Settings, timeoutIn } from '../model/settings';
import { stateIcons } from '../shared/icons';

const labels = new WeakMap<Cell, Widget>();

/** Returns the seconds that a cell's next run would get, 0 for no limit, or null if the server decides. */
export function nextTimeout(
  cell: ICellModel,
  notebook: INotebookModel | null,
  settings: Settings
): number | null {
  return parseDuration(
    timeoutIn(cell.getMetadata('vigil')) ??
      timeoutIn(notebook?.getMetadata('vigil')) ??
      settings.defaultTimeout
  );
}

/** Puts a cell's own deadline in words. Returns an empty string if it has none. */
export function ownDeadline(
  cell: ICellModel,
  trans: TranslationBundle
): string {
  const written = timeoutIn(cell.getMetadata('vigil'));
  if (written === undefined) {
    return '';
  }
  const seconds = parseDuration(written);
  if (seconds === null) {
    return malformedDeadline(written, trans);
  }
  return seconds
    ? trans.__('limit %1', formatDuration(seconds))
    : trans.__('no limit');
}

/** Shows a deadline where the cell's marker will be. Empty text removes it. */
export function showDeadlineLabel(cell: Cell, text: string): void {
  let label = labels.get(cell);
  if (!text) {
    label?.dispose();
    labels.delete(cell);
    return;
  }
  if (!label) {
    label = new Widget();
    label.addClass('jp-Vigil-deadline');
    labels.set(cell, label);
    insertBelowInput(cell, label);
  }
  const icon = stateIcons.timeout.element({ tag: 'span' });
  icon.classList.add('jp-Vigil-marker-icon');
  label.node.replaceChildren(icon, text);
}
