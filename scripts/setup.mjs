/** Installs what the checkout lacks, builds it, and links it into `.venv`. */
import fs from 'node:fs';
import path from 'node:path';
import {
  activated,
  createEnvironment,
  once,
  pythonOf,
  root,
  run,
  succeeds,
  venv
} from './environment.mjs';

once(path.join(root, 'node_modules', '.vigil'), ['package-lock.json'], () =>
  run('npm', ['ci'])
);

if (!fs.existsSync(venv)) {
  createEnvironment(venv);
}
const built = path.join(root, 'jupyterlab_vigil', 'labextension');
const linked = path.join(venv, 'share/jupyter/labextensions/jupyterlab-vigil');
once(path.join(venv, '.vigil'), ['pyproject.toml'], () => {
  // Through the link, pip would uninstall the checkout's own build.
  fs.rmSync(linked, { recursive: true, force: true });
  const pip = ['-m', 'pip', 'install', '-q'];
  run(pythonOf(venv), [...pip, 'uv']);
  // uv is several times faster, but knows nothing of how pip is set up here.
  const install = [
    '-q',
    'pip',
    'install',
    '--compile-bytecode',
    '-e',
    '.[dev]'
  ];
  if (
    !succeeds('uv', install, { env: { ...activated(), UV_SYSTEM_CERTS: '1' } })
  ) {
    run(pythonOf(venv), [...pip, '-e', '.[dev]']);
  }
  fs.rmSync(linked, { recursive: true, force: true });
  fs.symlinkSync(built, linked, 'junction');
});

await import('./build.mjs');
