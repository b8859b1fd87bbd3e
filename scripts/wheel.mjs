/** Installs Vigil as a user would, outside the checkout. */
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { activated, pythonOf, root, run, venv } from './environment.mjs';
import { buildWheel, uv } from './sites.mjs';

/** A failed check ends the process, so no `finally` would do. */
function temporaryFolder() {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'vigil-install-'));
  process.on('exit', () => fs.rmSync(folder, { recursive: true, force: true }));
  return folder;
}

function check(environment, file = 'test_installed.py') {
  run('pytest', ['-q', `tests/deploy/${file}`], {
    env: { ...activated(), VIGIL_VENV: environment }
  });
}

export function tryWheel() {
  const folder = temporaryFolder();
  uv(['venv', '--python', pythonOf(venv), folder]);
  uv(['pip', 'install', '--python', folder, buildWheel(), 'jupyterlab']);
  check(folder);
}

/** Resolves the wheel as Alpine would with no compiler, then runs it with no py-spy. */
export function tryWithoutPySpy() {
  const folder = temporaryFolder();
  uv(['venv', '--python', pythonOf(venv), folder]);
  const install = ['pip', 'install', '--python', folder, buildWheel()];
  const alpine = ['--python-platform', 'x86_64-unknown-linux-musl'];
  uv([...install, ...alpine, '--only-binary=:all:', '--dry-run']);
  uv([...install, 'ipykernel']);
  check(folder, 'test_without_py_spy.py');
}

/** With pip, from the last commit. Gives the environment. */
export function tryGitInstall() {
  const folder = temporaryFolder();
  uv(['venv', '--seed', '--python', pythonOf(venv), folder]);
  uv(['pip', 'install', '--python', folder, 'jupyterlab']);
  // Older pips refuse a file URL that names no host.
  const source = `jupyterlab-vigil @ git+file://localhost${root}`;
  run(pythonOf(folder), ['-m', 'pip', 'install', '-q', source], {
    cwd: folder,
    env: process.env
  });
  check(folder);
  return folder;
}

/** Gives a clone of the last commit, with nothing set up. */
export function freshClone() {
  const folder = temporaryFolder();
  run('git', ['clone', '--quiet', root, folder]);
  return folder;
}
