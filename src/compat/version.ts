/** Which JupyterLab this is. Notebook 7.N has the packages of JupyterLab 4.N, and counts as that. */
import { PageConfig } from '@jupyterlab/coreutils';

/** The N of the oldest JupyterLab 4.N that Vigil supports, and of the newest that it was tested on. */
export const [OLDEST, NEWEST] = [2, 7];

export function appVersion(): string {
  return PageConfig.getOption('appVersion');
}

/** Returns the N of JupyterLab 4.N, or NaN in any other application. */
function minorVersion(): number {
  return Number(/^[47]\.(\d+)\./.exec(appVersion())?.[1]);
}

/** Whether this is known to be a JupyterLab before 4.`minor`. */
export function isOlderThan(minor: number): boolean {
  return minorVersion() < minor;
}

/** Whether Vigil was tested on this version. On any other, patches for speed alone stay off. */
export function isTestedVersion(): boolean {
  return minorVersion() >= OLDEST && minorVersion() <= NEWEST;
}
