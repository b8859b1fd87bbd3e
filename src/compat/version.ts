import { PageConfig } from '@jupyterlab/coreutils';

/** JupyterLab 4.N and Notebook 7.N share their packages. These are the N that Vigil was tested on. */
const TESTED = { oldest: 6, newest: 7 };

/** Whether Vigil was tested on this version. On any other, patches for speed alone stay off. */
export function isTestedVersion(): boolean {
  const minor = /^[47]\.(\d+)\./.exec(PageConfig.getOption('appVersion'))?.[1];
  return Number(minor) >= TESTED.oldest && Number(minor) <= TESTED.newest;
}
