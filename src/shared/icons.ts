import { LabIcon } from '@jupyterlab/ui-components';
import type { ExecutionState } from '../model/types';

const RING = '<circle cx="8" cy="8" r="6"/>';

/** Creates a state's icon: a line drawing in the colour of the text around it. */
function icon(state: ExecutionState, shapes: string): LabIcon {
  return new LabIcon({
    name: `jupyterlab-vigil:${state}`,
    svgstr: `<svg xmlns="http://www.w3.org/2000/svg" width="16" viewBox="0 0 16 16" aria-hidden="true"><g fill="none" stroke="currentColor" stroke-width="1.5" stroke-linecap="round" stroke-linejoin="round">${shapes}</g></svg>`
  });
}

/** The icon of each state. Their shapes differ, so that none is told by colour alone. */
export const stateIcons: Record<ExecutionState, LabIcon> = {
  queued: icon(
    'queued',
    '<circle cx="8" cy="8" r="6" stroke-dasharray="1.7 3"/>'
  ),
  running: icon(
    'running',
    `${RING}<path d="M6.8 5.8v4.4L10.3 8z" fill="currentColor"/>`
  ),
  input: icon('input', '<path d="m3 4.5 3.5 3.5L3 11.5M8.5 12H13"/>'),
  done: icon('done', '<path d="m3 8.5 3.2 3.2L13 4.8"/>'),
  error: icon('error', `${RING}<path d="m5.8 5.8 4.4 4.4m0-4.4-4.4 4.4"/>`),
  timeout: icon(
    'timeout',
    '<circle cx="8" cy="9" r="5.2"/><path d="M8 6.2V9l1.8 1.2M6.3 1.5h3.4"/>'
  ),
  interrupted: icon(
    'interrupted',
    '<path d="M5.5 2h5L14 5.5v5L10.5 14h-5L2 10.5v-5zM5.5 8h5"/>'
  ),
  died: icon('died', '<path d="M8 2 1.7 13.5h12.6zM8 6.5v3m0 2v.01"/>'),
  skipped: icon('skipped', `${RING}<path d="m3.9 12.1 8.2-8.2"/>`),
  lost: icon(
    'lost',
    `${RING}<path d="M6.3 6.5A1.7 1.7 0 1 1 8 8.2v.6m0 2.3v.01"/>`
  )
};

/** A power switch, so that shutting down looks unlike the cross that cancels a job. */
export const shutDownIcon = new LabIcon({
  name: 'jupyterlab-vigil:shut-down',
  svgstr: `<svg xmlns="http://www.w3.org/2000/svg" width="16" viewBox="0 0 16 16"><g fill="none"><path class="jp-icon3" stroke="#616161" stroke-width="1.5" stroke-linecap="round" d="M8 2.5v5.5M5 4.5a4.8 4.8 0 1 0 6 0"/></g></svg>`
});

/** Two bars. JupyterLab has a pause icon only in its debugger. */
export const pauseIcon = new LabIcon({
  name: 'jupyterlab-vigil:pause',
  svgstr: `<svg xmlns="http://www.w3.org/2000/svg" width="16" viewBox="0 0 16 16"><path class="jp-icon3" fill="#616161" d="M4.5 3.5h2.5v9H4.5zM9 3.5h2.5v9H9z"/></svg>`
});

/** Vigil's own icon, a candle. */
export const vigilIcon = new LabIcon({
  name: 'jupyterlab-vigil:vigil',
  svgstr: `<svg xmlns="http://www.w3.org/2000/svg" width="16" viewBox="0 0 24 24"><path class="jp-icon3 jp-icon-selectable" fill="#616161" d="M12.5.5c.2 2.4 3 4 3 6.5a3.5 3.5 0 0 1-7 0c0-2.6 2.4-3.9 4-6.5zM8 12h8v9h3a1 1 0 0 1 0 2H5a1 1 0 0 1 0-2h3z"/></svg>`
});
