/** Runs every check but `long`, or those named: `npm test -- lint pytest`. */
import { browse } from './browsers.mjs';
import { ensureChromium } from './chromium.mjs';
import { run } from './environment.mjs';
import { runNamed } from './named.mjs';
import { site } from './sites.mjs';
import { tryWheel } from './wheel.mjs';

const checks = {
  lint() {
    run('eslint', ['--cache', '.']);
    run('prettier', ['--check', '--cache', '.']);
    run('stylelint', ['style/**/*.css']);
    run('ruff', ['check']);
    run('ruff', ['format', '--check']);
    run('lint-imports', ['--no-cache']);
  },
  types() {
    run('tsc', []);
    // Fails if the report in etc/ is out of date: `npm run api` updates it.
    run('api-extractor', ['run']);
    run('tsc', ['-p', 'ui-tests']);
    for (const platform of ['linux', 'darwin', 'win32']) {
      const cache = `.mypy_cache/${platform}`;
      run('mypy', ['--platform', platform, '--cache-dir', cache]);
    }
  },
  jest() {
    run('jest', []);
  },
  pytest() {
    // By file, so that which test follows which does not depend on the machine's speed.
    run('pytest', ['-q', '-n', '2', '--dist', 'loadfile', '-m', 'not long']);
  },
  wheel: tryWheel,
  smoke() {
    const smoke = ['--grep', '@smoke'];
    browse(site('newest'), 'main', { VIGIL_APP: 'notebook' }, smoke);
    browse(site('collaboration'), 'collaboration', {}, smoke);
  },
  galata() {
    ensureChromium();
    run('playwright', ['test', '--grep-invert', '@long']);
  },
  long() {
    run('pytest', ['-q', '-n', '3', '-m', 'long']);
    ensureChromium();
    run('playwright', ['test', '--grep', '@long']);
  }
};

// Of about equal length. Only one of them builds the wheel or installs Chromium.
await runNamed(checks, [
  ['lint', 'jest', 'pytest'],
  ['types', 'wheel', 'smoke', 'galata']
]);
