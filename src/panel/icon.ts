import { LabIcon } from '@jupyterlab/ui-components';

/** A candle. */
export const vigilIcon = new LabIcon({
  name: 'jupyterlab-vigil:vigil',
  svgstr: `<svg xmlns="http://www.w3.org/2000/svg" width="16" viewBox="0 0 24 24"><path class="jp-icon3 jp-icon-selectable" fill="#616161" d="M12 1c1.7 2.2 3 3.9 3 5.4a3 3 0 0 1-6 0C9 4.9 10.3 3.2 12 1zM9 11h6a1 1 0 0 1 1 1v7h3v-2h2v3a2 2 0 0 1-2 2H5a2 2 0 0 1-2-2v-3h2v2h3v-7a1 1 0 0 1 1-1z"/></svg>`
});
