import { LabIcon } from '@jupyterlab/ui-components';

/** A candle. */
export const vigilIcon = new LabIcon({
  name: 'jupyterlab-vigil:vigil',
  svgstr: `<svg xmlns="http://www.w3.org/2000/svg" width="16" viewBox="0 0 24 24"><path class="jp-icon3 jp-icon-selectable" fill="#616161" d="M12.5.5c.2 2.4 3 4 3 6.5a3.5 3.5 0 0 1-7 0c0-2.6 2.4-3.9 4-6.5zM8 12h8v9h3a1 1 0 0 1 0 2H5a1 1 0 0 1 0-2h3z"/></svg>`
});
