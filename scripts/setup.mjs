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
  runAside,
  succeeds,
  venv
} from './environment.mjs';

const nodeModules = once(
  path.join(root, 'node_modules', '.vigil'),
  ['package-lock.json'],
  () => runAside('npm', ['ci'])
);

if (!fs.existsSync(venv)) {
  createEnvironment(venv);
}
const built = path.join(root, 'jupyterlab_vigil', 'labextension');
const linked = path.join(venv, 'share/jupyter/labextensions/jupyterlab-vigil');
await once(path.join(venv, '.vigil'), ['pyproject.toml'], () => {
  // Through the link, pip would uninstall the checkout's own build.
  fs.rmSync(linked, { recursive: true, force: true });
  // The page's half is built below, once npm is done. Its folder only has to exist.
  fs.mkdirSync(built, { recursive: true });
  const env = { ...activated(), SKIP_JUPYTER_BUILDER: '1' };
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
  if (!succeeds('uv', install, { env: { ...env, UV_SYSTEM_CERTS: '1' } })) {
    run(pythonOf(venv), [...pip, '-e', '.[dev]'], { env });
  }
  fs.rmSync(linked, { recursive: true, force: true });
  fs.mkdirSync(path.dirname(linked), { recursive: true });
  fs.symlinkSync(built, linked, 'junction');
});

await nodeModules;
await import('./build.mjs');
