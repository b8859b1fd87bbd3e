/** Installs what the checkout lacks, builds it, and links it into `.venv`. */
import fs from 'node:fs';
import path from 'node:path';
import {
  createEnvironment,
  once,
  pythonOf,
  root,
  run,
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
  run(pythonOf(venv), ['-m', 'pip', 'install', '-q', '-e', '.[dev]']);
  fs.rmSync(linked, { recursive: true, force: true });
  fs.symlinkSync(built, linked, 'junction');
});

await import('./build.mjs');
