import type { NotebookPanel } from '@jupyterlab/notebook';
import { expectPart } from './patch';

/**
 * Calls `replace` where JupyterLab would say that the kernel "appears to have died".
 * If it returns true, that dialog is not shown.
 */
export function replaceDeathDialog(
  panel: NotebookPanel,
  replace: () => boolean
): void {
  // JupyterLab reads this flag only to show its dialog once for a series of restarts.
  const name = '_autorestarting';
  if (!expectPart(name in panel, `NotebookPanel.${name}`)) {
    return;
  }
  let isInSeries = false;
  Object.defineProperty(panel, name, {
    get: () => (isInSeries ||= replace()),
    set: (value: boolean) => (isInSeries = value)
  });
}
