/** Python environments like those that Vigil is deployed in, each with its wheel. */
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { installSystemPackages } from './chromium.mjs';
import {
  activated,
  succeeds,
  pythonOf,
  root,
  run,
  venv
} from './environment.mjs';

const LAB = ['jupyterlab~=4.7.0', 'ipywidgets', 'tqdm'];

/** Each dependency in pyproject.toml, pinned at its lower bound. */
function lowerBounds() {
  const project = fs.readFileSync(path.join(root, 'pyproject.toml'), 'utf8');
  const [, listed] = /^dependencies = \[([^\]]*)\]/m.exec(project);
  return [...listed.matchAll(/"([\w-]+)>=([\d.]+)/g)].map(
    ([, name, version]) => `${name}==${version}`
  );
}

/** What the browser suite and its cells import. */
const SUITE =
  `anywidget ipympl ipyreact ipywidgets joblib matplotlib mcp pandas plotly
  rich tqdm`.split(/\s+/);

const REQUIREMENTS = {
  oldest: [
    'jupyterlab==4.2.0',
    'notebook==7.2.0',
    ...lowerBounds(),
    'ipykernel<7',
    'jupyter-ui-poll',
    ...SUITE
  ],
  between: [
    'jupyterlab~=4.4.0',
    'notebook~=7.4.0',
    'jupyter_server~=2.17.0',
    ...SUITE
  ],
  prerelease: ['jupyterlab', ...SUITE],
  unsupported: ['jupyterlab~=4.1.0'],
  newest: [...LAB, 'notebook~=7.7.0'],
  cluster: [
    ...LAB,
    'jupyterhub',
    'jupyterhub-idle-culler',
    'jupyter_kernel_gateway',
    'bash_kernel',
    'xeus-python'
  ],
  extensions: [
    ...LAB,
    'jupytext',
    'jupyterlab-execute-time',
    'jupyter-resource-usage'
  ],
  collaboration: [...LAB, 'jupyter-collaboration'],
  clients: [...LAB, 'voila', 'jupyter-kernel-client', 'nbclassic'],
  upstream: ['jupyter_server[test]'],
  executor: [...LAB, 'jupyter-server-nbmodel'],
  documents: [...LAB, 'jupyter-server-documents']
};

export function output(command, args) {
  return execFileSync(command, args, { env: activated(), encoding: 'utf8' });
}

/** uv trusts only its own certificates unless told; pip may be set up otherwise. */
export function uv(args, options) {
  run('uv', ['--quiet', ...args], {
    env: { ...activated(), UV_SYSTEM_CERTS: '1' },
    ...options
  });
}

/** Every Python on PATH or under pyenv that Vigil supports, oldest first. */
function pythons() {
  const pyenv = path.join(process.env.PYENV_ROOT ?? '', 'versions');
  const managed = fs.existsSync(pyenv) ? fs.readdirSync(pyenv) : [];
  const listing = ['list', '--only-installed', '--output-format=json'];
  const found = JSON.parse(output('uv', ['-q', 'python', ...listing]));
  return [
    ...managed.map(version => ({
      version,
      path: path.join(pyenv, version, 'bin', 'python')
    })),
    ...found.filter(each => !each.path.includes('.venv'))
  ]
    .filter(each => /^3\.(1[1-9]|[2-9]\d)\.\d+$/.test(each.version))
    .sort((a, b) => a.version.localeCompare(b.version, 'en', { numeric: true }))
    .map(each => each.path);
}

let wheel;

/** Packs what `npm run build` made, by way of nothing but the checkout's tools. */
export function buildWheel() {
  if (!wheel) {
    const dist = path.join(root, 'dist');
    fs.rmSync(dist, { recursive: true, force: true });
    run(pythonOf(venv), ['-m', 'hatchling', 'build', '-t', 'wheel']);
    wheel = path.join(dist, fs.readdirSync(dist)[0]);
  }
  return wheel;
}

const ready = new Set();

/** Gives the folder of an environment, with today's Vigil in it. */
export function site(name) {
  const folder = path.join(root, `.venv-${name}`);
  const install = ['pip', 'install', '--python', pythonOf(folder)];
  if (!ready.has(name)) {
    const stamp = path.join(folder, '.vigil');
    const wanted = REQUIREMENTS[name].join(' ');
    if (!fs.existsSync(stamp) || fs.readFileSync(stamp, 'utf8') !== wanted) {
      const python = pythons().at(
        ['newest', 'prerelease'].includes(name) ? -1 : 0
      );
      uv(['venv', '--clear', '--python', python ?? pythonOf(venv), folder]);
      uv([...install, ...REQUIREMENTS[name]]);
      fs.writeFileSync(stamp, wanted);
    }
    uv([...install, '--reinstall-package=jupyterlab-vigil', buildWheel()]);
    ready.add(name);
  }
  return folder;
}

/** Gives the command of JupyterHub's proxy. */
export function ensureProxy() {
  const folder = path.join(site('cluster'), 'proxy');
  const command = path.join(
    folder,
    'node_modules/.bin/configurable-http-proxy'
  );
  if (!fs.existsSync(command)) {
    run('npm', ['install', '--prefix', folder, 'configurable-http-proxy@5']);
  }
  return command;
}

export function ensureR() {
  const loads = succeeds('R', ['-s', '-e', 'library(IRkernel)'], {
    stdio: 'ignore'
  });
  if (!loads && !installSystemPackages(['r-cran-irkernel'])) {
    console.error('Install R and IRkernel (on Debian: r-cran-irkernel).');
    process.exit(1);
  }
}
