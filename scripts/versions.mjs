/** The deployment checks for versions of JupyterLab, Notebook and jupyter_server. */
import fs from 'node:fs';
import path from 'node:path';
import { browse } from './browsers.mjs';
import { ensureChromium } from './chromium.mjs';
import { activated, pythonOf, root, run } from './environment.mjs';
import { site, uv } from './sites.mjs';

/** They pin what Vigil uses of the private parts of jupyter_server and ipykernel, and of NVIDIA's binding. */
const SERVER_TESTS = [
  'tests/test_compat.py',
  'tests/test_gpu.py',
  'tests/test_inspection.py',
  'tests/test_kernel_websocket.py',
  'tests/test_write_back.py',
  'tests/takeover/test_next_server.py'
];

const readJson = file => JSON.parse(fs.readFileSync(file, 'utf8'));

function runIn(folder, command, args) {
  run(command, args, { env: { ...activated(), VIGIL_VENV: folder } });
}

function tryMainPaths(folder) {
  runIn(folder, 'pytest', ['-q', 'tests/deploy/test_installed.py']);
  runIn(folder, 'pytest', [
    '-q',
    'tests/deploy/test_kernels.py',
    '-k',
    'python3'
  ]);
  browse(folder, 'main');
}

function tryNotebook7(folder) {
  browse(folder, 'main', { VIGIL_APP: 'notebook' });
  browse(folder, 'notebook7-panel');
}

function runSuites(folder) {
  // Subshells need ipykernel 7.
  runIn(folder, 'pytest', ['-q', '-k', 'not subshells', ...SERVER_TESTS]);
  ensureChromium();
  runIn(folder, 'playwright', ['test']);
}

/** Compiles `src/` against the packages of the JupyterLab in `folder`. */
function compileAgainst(folder) {
  const project = path.join(folder, 'types');
  const lab = path.join(folder, 'share/jupyter/lab/static/package.json');
  const overrides = Object.fromEntries(
    Object.entries(readJson(lab).resolutions).filter(([name]) =>
      name.startsWith('@jupyterlab/')
    )
  );
  const { dependencies } = readJson(path.join(root, 'package.json'));
  for (const name of Object.keys(dependencies)) {
    dependencies[name] = overrides[name] ?? dependencies[name];
  }
  fs.rmSync(path.join(project, 'src'), { recursive: true, force: true });
  for (const name of [
    'src',
    'tsconfig.json',
    'jupyterlab_vigil/core/progress/patterns.json'
  ]) {
    fs.cpSync(path.join(root, name), path.join(project, name), {
      recursive: true
    });
  }
  fs.writeFileSync(
    path.join(project, 'package.json'),
    JSON.stringify({ dependencies, overrides })
  );
  run('npm', ['install', '--silent', '--ignore-scripts'], { cwd: project });
  run('tsc', ['--noEmit', '-p', project]);
}

/** Gives an environment with the newest pre-releases, whatever bounds Vigil sets. */
export function prereleaseSite() {
  const folder = site('prerelease');
  const newest = ['jupyterlab>=0a0', 'jupyter_server>=0a0'];
  uv(['pip', 'install', '--python', pythonOf(folder), '--upgrade', ...newest]);
  run(pythonOf(folder), ['-m', 'jupyter', '--version']);
  // It passes for the newest tested version, so that the patches for speed are tried too.
  const source = fs.readFileSync(
    path.join(root, 'src/compat/version.ts'),
    'utf8'
  );
  const [, minor] = /NEWEST\] = \[\d+, (\d+)\]/.exec(source);
  const config = path.join(folder, 'etc/jupyter/labconfig/page_config.json');
  fs.mkdirSync(path.dirname(config), { recursive: true });
  fs.writeFileSync(config, JSON.stringify({ appVersion: `4.${minor}.0` }));
  return folder;
}

export const versionChecks = {
  oldest() {
    const folder = site('oldest');
    compileAgainst(folder);
    runIn(folder, 'pytest', ['-q', 'tests/deploy/test_ui_poll.py']);
    runIn(folder, 'pytest', ['-q', 'tests/test_states.py', '-k', 'restart']);
    tryMainPaths(folder);
    tryNotebook7(folder);
    runSuites(folder);
  },
  between() {
    const folder = site('between');
    tryMainPaths(folder);
    tryNotebook7(folder);
    runSuites(folder);
  },
  newest() {
    tryMainPaths(site('newest'));
    tryNotebook7(site('newest'));
  },
  prerelease() {
    const folder = prereleaseSite();
    tryMainPaths(folder);
    runSuites(folder);
  },
  unsupported: () => browse(site('unsupported'), 'unsupported')
};
