import type { TranslationBundle } from '@jupyterlab/translation';
import type { IRestartAddition } from '../compat/restartdialog';
import type { IKernel } from '../model/types';
import { costsOf, restartAndKeep } from '../server/keeping';
import type { IVigilServer } from '../server/server';

/** Returns what the restart dialog gains: what a restart costs, and a box to keep the variables. */
export function restartAddition(
  server: IVigilServer,
  kernel: IKernel,
  trans: TranslationBundle
): IRestartAddition {
  const node = document.createElement('div');
  node.className = 'jp-Vigil-restart';
  for (const textContent of costsOf(server, kernel, trans)) {
    node.append(Object.assign(document.createElement('p'), { textContent }));
  }
  const box = Object.assign(document.createElement('input'), {
    type: 'checkbox'
  });
  if (kernel.variables && kernel.alive) {
    const label = node.appendChild(document.createElement('label'));
    label.append(
      box,
      trans.__('Keep the variables: save them to disk, and restore them')
    );
  }
  return {
    node,
    restart: () =>
      box.checked ? restartAndKeep(server, kernel.id, trans) : null
  };
}
