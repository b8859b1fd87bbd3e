/** Runs every check, or those named: `npm test -- lint pytest`. */
import { ensureChromium } from './chromium.mjs';
import { run } from './environment.mjs';

const checks = {
  lint() {
    run('eslint', ['--cache', '.']);
    run('prettier', ['--check', '--cache', '.']);
    run('stylelint', ['style/**/*.css']);
    run('ruff', ['check']);
    run('ruff', ['format', '--check']);
  },
  types() {
    run('tsc', []);
    run('tsc', ['-p', 'ui-tests']);
    run('mypy', []);
  },
  jest() {
    run('jest', []);
  },
  pytest() {
    run('pytest', ['-q', '-n', '3']);
  },
  galata() {
    ensureChromium();
    run('playwright', ['test']);
  }
};

const named = process.argv.slice(2);
const unknown = named.find(name => !Object.hasOwn(checks, name));
if (unknown) {
  console.error(
    `No check "${unknown}". There are: ${Object.keys(checks).join(', ')}.`
  );
  process.exit(2);
}
await import('./setup.mjs');
for (const name of named.length ? named : Object.keys(checks)) {
  const start = Date.now();
  checks[name]();
  console.log(`${name}: ok in ${Math.round((Date.now() - start) / 1000)} s`);
}
