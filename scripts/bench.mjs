/** Runs every benchmark, or those named: `npm run bench -- server page`. */
import { ensureChromium } from './chromium.mjs';
import { run } from './environment.mjs';

function inBrowser(...args) {
  ensureChromium();
  run('playwright', ['test', '-c', 'benchmarks', ...args]);
}

const benchmarks = {
  server: () => run('python', ['benchmarks/server.py']),
  page: () => inBrowser('benchmarks/page/'),
  panel: () => inBrowser('panel.spec'),
  command: () => run('python', ['benchmarks/command.py']),
  soak: () => inBrowser('soak/')
};

const named = process.argv.slice(2);
const unknown = named.find(name => !Object.hasOwn(benchmarks, name));
if (unknown) {
  console.error(
    `No benchmark "${unknown}". There are: ${Object.keys(benchmarks).join(', ')}.`
  );
  process.exit(2);
}
await import('./setup.mjs');
for (const name of named.length ? named : Object.keys(benchmarks)) {
  benchmarks[name]();
}
