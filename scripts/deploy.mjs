/** Tries Vigil where admins put it. All parts, or those named: `npm run test:deploy -- hub`. */
import path from 'node:path';
import { browse, browseInFirefox } from './browsers.mjs';
import { ensureChromium } from './chromium.mjs';
import { activated, pythonOf, run, venv, windows } from './environment.mjs';
import { ensureSlurm, kernelPythons, pytorchPython } from './kernels.mjs';
import { runNamed } from './named.mjs';
import { ensureProxy, ensureR, site } from './sites.mjs';
import { versionChecks } from './versions.mjs';
import { freshClone, tryGitInstall, tryWithoutPySpy } from './wheel.mjs';
import { windowsSite } from './wine.mjs';

/** These expect nothing that only Linux has. */
const PORTABLE_TESTS = [
  'tests/test_other_systems.py',
  'tests/test_deadlines.py',
  'tests/test_inspection.py',
  'tests/test_write_back.py',
  'tests/takeover/test_next_server.py',
  'tests/cli/test_own_server.py'
];

const LOOKS_INSIDE = [
  'tests/test_inspection.py::test_globals_and_locals_are_read_during_a_python_loop',
  'tests/test_inspection.py::test_a_look_keeps_no_local_alive_and_changes_none',
  'tests/test_workers.py::test_any_python_reports_a_lost_worker'
];

function pytest(folder, args, env = {}) {
  run('pytest', ['-q', ...args], {
    env: { ...activated(), VIGIL_VENV: folder, ...env }
  });
}

/** On Windows itself, or else under Wine. */
async function tryWindows() {
  const { folder, env } = windows
    ? { folder: venv, env: activated() }
    : await windowsSite();
  const tests = [
    'tests/deploy/test_windows.py',
    'tests/cli/test_mcp.py',
    ...LOOKS_INSIDE
  ];
  run(pythonOf(folder), ['-m', 'pytest', '-q', '--timeout=600', ...tests], {
    env
  });
  browse(folder, 'main', env);
  browse(folder, 'windows', env);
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
  pythons() {
    const env = { VIGIL_KERNEL_PYTHONS: kernelPythons().join(path.delimiter) };
    const files = ['other_environments', 'variables_faithful'];
    const paths = files.map(name => `tests/test_${name}.py`);
    pytest(venv, [...paths, ...LOOKS_INSIDE], env);
  },
  slurm() {
    ensureSlurm();
    pytest(venv, ['tests/deploy/test_slurm.py']);
  },
  pytorch() {
    const env = { VIGIL_KERNEL_PYTHONS: pytorchPython() };
    pytest(venv, ['tests/deploy/test_pytorch.py'], env);
  },
  gpu: () => pytest(venv, ['-s', 'tests/deploy/test_real_gpu.py']),
  hub() {
    browse(site('cluster'), 'hub', { VIGIL_PROXY: ensureProxy() });
  },
  collaboration() {
    browse(site('collaboration'), 'collaboration');
  },
  extensions() {
    browse(site('extensions'), 'extensions');
    browse(site('executor'), 'executor');
    browse(site('documents'), 'documents');
  },
  firefox: browseInFirefox,
  clients: () => browse(site('clients'), 'clients'),
  upstream() {
    pytest(site('upstream'), ['-s', 'tests/deploy/test_upstream.py']);
  },
  ...versionChecks,
  windows: tryWindows,
  macos() {
    // On Linux, this takes from Vigil what macOS lacks.
    const env = { VIGIL_AS_ON_MACOS: '1' };
    pytest(venv, PORTABLE_TESTS, env);
    browse(venv, 'main');
  },
  musl: tryWithoutPySpy,
  user() {
    ensureChromium();
    const env = { VIGIL_CLONE: freshClone() };
    pytest(venv, ['-s', 'tests/deploy/test_ordinary_user.py'], env);
  },
  git: () => browse(tryGitInstall(), 'main'),
  start: () => browse(venv, 'start', { VIGIL_CLONE: freshClone() })
});
