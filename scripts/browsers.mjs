/** Runs the browser tests of `tests/deploy` against one of the environments of `sites.mjs`. */
import { ensureChromium } from './chromium.mjs';
import { activated, run, venv } from './environment.mjs';
import { ensureFirefox } from './firefox.mjs';

export function browse(folder, spec, env = {}, args = []) {
  ensureChromium();
  run(
    'playwright',
    ['test', '-c', 'tests/deploy', `/${spec}.spec.ts`, ...args],
    {
      env: { ...activated(), VIGIL_VENV: folder, VIGIL_WORKERS: '1', ...env }
    }
  );
}

export function browseInFirefox() {
  browse(venv, 'firefox', { VIGIL_FIREFOX: ensureFirefox() });
}
