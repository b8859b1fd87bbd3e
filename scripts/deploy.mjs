/** Tries Vigil where admins put it. All parts, or those named: `npm run test:deploy -- hub`. */
import { browse, browseInFirefox } from './browsers.mjs';
import { activated, run, venv } from './environment.mjs';
import { runNamed } from './named.mjs';
import { ensureProxy, ensureR, site } from './sites.mjs';
import { freshClone, tryGitInstall } from './wheel.mjs';

function pytest(folder, args, env = {}) {
  run('pytest', ['-q', ...args], {
    env: { ...activated(), VIGIL_VENV: folder, ...env }
  });
}

function tryVersions(name) {
  const folder = site(name);
  pytest(folder, ['tests/deploy/test_installed.py']);
  pytest(folder, ['tests/deploy/test_kernels.py', '-k', 'python3']);
  browse(folder, 'main');
  browse(folder, 'main', { VIGIL_APP: 'notebook' });
  browse(folder, 'notebook7-panel');
}

await runNamed({
  gateway() {
    pytest(site('cluster'), ['tests/deploy/test_gateway.py']);
    browse(site('cluster'), 'gateway');
  },
  kernels() {
    ensureR();
    pytest(site('cluster'), ['tests/deploy/test_kernels.py']);
  },
  hub() {
    browse(site('cluster'), 'hub', { VIGIL_PROXY: ensureProxy() });
  },
  collaboration() {
    browse(site('collaboration'), 'collaboration');
  },
  extensions() {
    browse(site('extensions'), 'extensions');
    browse(site('executor'), 'executor');
  },
  firefox: browseInFirefox,
  clients: () => browse(site('clients'), 'clients'),
  upstream() {
    pytest(site('upstream'), ['-s', 'tests/deploy/test_upstream.py']);
  },
  oldest() {
    pytest(site('oldest'), ['tests/deploy/test_ui_poll.py']);
    pytest(site('oldest'), ['tests/test_states.py', '-k', 'restart']);
    tryVersions('oldest');
  },
  newest: () => tryVersions('newest'),
  git: () => browse(tryGitInstall(), 'main'),
  start: () => browse(venv, 'start', { VIGIL_CLONE: freshClone() })
});
