/** Runs every benchmark, or those named: `npm run bench -- server page`. */
import { ensureChromium } from './chromium.mjs';
import { run } from './environment.mjs';
import { runNamed } from './named.mjs';

function inBrowser(...args) {
  ensureChromium();
  run('playwright', ['test', '-c', 'benchmarks', ...args]);
}

await runNamed({
  server: () => run('python', ['benchmarks/server.py']),
  stalls: () => run('python', ['benchmarks/stalls.py']),
  keeper: () => run('python', ['benchmarks/keeper.py']),
  lines: () => run('python', ['benchmarks/lines.py']),
  inspection: () => run('python', ['benchmarks/inspection.py']),
  memory: () => run('python', ['benchmarks/memory.py']),
  light: () => run('python', ['benchmarks/light.py']),
  variables: () => run('python', ['benchmarks/variables/speed.py']),
  campaign: () => {
    run('python', ['benchmarks/long_campaign.py']);
    process.env.CAMPAIGN_STEPS ??= '500';
    ensureChromium();
    run('playwright', ['test', 'campaign.spec', '--timeout=0']);
  },
  page: () => inBrowser('benchmarks/page/'),
  panel: () => inBrowser('panel.spec'),
  command: () => run('python', ['benchmarks/command.py']),
  soak: () => inBrowser('soak/soak.spec'),
  day: () => inBrowser('soak/day.spec')
});
