/** Windows' own Python under Wine, with today's Vigil in a virtual environment. */
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { findOnPath, installSystemPackages } from './chromium.mjs';
import {
  activated,
  once,
  pythonOf,
  root,
  run,
  succeeds,
  venv
} from './environment.mjs';
import { buildWheel, uv } from './sites.mjs';

const PYTHON_VERSION = '3.11';
const REQUIREMENTS = [
  'jupyterlab',
  'ipywidgets',
  'tqdm',
  'hypothesis',
  'pip',
  'pytest',
  'pytest-timeout',
  // Later ones need a ConPTY that Wine 8 lacks.
  'pywinpty==2.0.13'
];
const LINKER = 'x86_64-w64-mingw32-ld';

const folder = path.join(root, '.venv-windows');
const base = path.join(folder, 'python');
const environment = path.join(folder, 'venv');
const cache = process.env.XDG_CACHE_HOME ?? path.join(os.homedir(), '.cache');
const env = {
  ...activated(),
  // Not in the checkout: it holds a link to `/`, which a build of the sdist would follow.
  WINEPREFIX: path.join(cache, 'vigil-wine'),
  WINEDEBUG: '-all',
  WINEDLLOVERRIDES: 'mscoree,mshtml='
};

/** Stands where the browser tests expect a Python, and gives its paths Wine's drive. */
const LAUNCHER = `#!/usr/bin/env bash
for name in \${!JUPYTER@} IPYTHONDIR PYTHONPATH; do
  [[ \${!name} == /* ]] && export "$name=Z:\${!name}"
done
export WINEPATH="Z:$VIGIL_WINDOWS_VENV/Scripts"
# Wine's streams must be pipes.
exec wine "$VIGIL_WINDOWS_VENV/Scripts/python.exe" "\${@/#--config=/--config=Z:}" \\
  < <(:) > >(cat) 2> >(cat >&2)
`;

/** Wine 8 refuses these options, which websocket-client sets wherever Python names them. */
const SITE_CUSTOMIZE = `import socket
del socket.TCP_KEEPIDLE, socket.TCP_KEEPINTVL, socket.TCP_KEEPCNT
`;

function ensureTools() {
  const packages = ['wine', 'wine64', 'binutils-mingw-w64-x86-64'];
  const isThere = findOnPath(['wine']) && findOnPath([LINKER]);
  if (!(isThere || installSystemPackages(packages))) {
    console.error(`Install these (as Debian names them): ${packages}.`);
    process.exit(1);
  }
  if (!findOnPath(['micromamba'])) {
    console.error("Install micromamba, which fetches Windows' Python.");
    process.exit(1);
  }
}

function ensurePrefix() {
  // Packages built with Rust need this DLL for one function. Wine 8 has that only in another.
  const system = path.join(env.WINEPREFIX, 'drive_c/windows/system32');
  const dll = path.join(system, 'bcryptprimitives.dll');
  if (!fs.existsSync(dll)) {
    fs.mkdirSync(env.WINEPREFIX, { recursive: true });
    run('winecfg', ['-v', 'win10'], { env });
    const exports = path.join(env.WINEPREFIX, 'bcryptprimitives.def');
    fs.writeFileSync(
      exports,
      'EXPORTS\nProcessPrng = advapi32.SystemFunction036\n'
    );
    run(LINKER, ['--shared', '--entry=0', '-o', dll, exports]);
  }
}

function create(wheel) {
  fs.rmSync(folder, { recursive: true, force: true });
  fs.mkdirSync(path.join(folder, 'bin'), { recursive: true });
  run('micromamba', [
    ...['create', '-y', '-q', '-p', base, '-c', 'conda-forge'],
    ...['--platform', 'win-64', `python=${PYTHON_VERSION}`]
  ]);
  const makeVenv = ['-m', 'venv', '--without-pip', `Z:${environment}`];
  run('wine', [path.join(base, 'python.exe'), ...makeVenv], {
    env,
    stdio: 'pipe'
  });
  const packages = path.join(environment, 'Lib', 'site-packages');
  uv([
    ...['pip', 'install', '--python', pythonOf(venv), '--target', packages],
    ...['--python-platform', 'windows', '--python-version', PYTHON_VERSION],
    '--compile-bytecode',
    ...REQUIREMENTS,
    `${wheel}[mcp]`
  ]);
  for (const name of ['share', 'etc']) {
    fs.renameSync(path.join(packages, name), path.join(environment, name));
  }
  fs.writeFileSync(path.join(packages, 'sitecustomize.py'), SITE_CUSTOMIZE);
  const download = ['download', '-q', '--no-deps', '-d', folder];
  run(pythonOf(venv), ['-m', 'pip', ...download, 'jupyter_core']);
  fs.writeFileSync(pythonOf(folder), LAUNCHER, { mode: 0o755 });
}

/** Returns a folder whose `bin/python` is Windows', and the variables that this needs. */
export async function windowsSite() {
  ensureTools();
  process.on('exit', () => succeeds('wineserver', ['-k'], { env }));
  ensurePrefix();
  const wheel = buildWheel();
  const inputs = ['scripts/wine.mjs', 'pyproject.toml'];
  await once(path.join(folder, '.vigil'), inputs, () => create(wheel));
  const variables = { ...env, VIGIL_WINDOWS_VENV: environment };
  // Only Windows' own pip makes jupyter.exe and jupyter-vigil.exe.
  const pip = ['-m', 'pip', 'install', '-q', '--no-index', '--no-deps'];
  run(
    pythonOf(folder),
    [...pip, '-I', '-f', `Z:${folder}`, 'jupyter_core', `Z:${wheel}`],
    { env: variables }
  );
  return { folder, env: variables };
}
