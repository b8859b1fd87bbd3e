/** Opens JupyterLab on the tour. Further arguments go to `jupyter lab`. */

import { run } from './environment.mjs';

await import('./setup.mjs');

const asRoot = process.getuid?.() === 0 ? ['--allow-root'] : [];
run('jupyter', [
  'lab',
  'examples/tour.ipynb',
  ...asRoot,
  ...process.argv.slice(2)
]);
