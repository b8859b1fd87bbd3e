/** The checkout's own Python environment, and how to run things in it. */
import { spawn, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = path.dirname(path.dirname(fileURLToPath(import.meta.url)));
export const venv = path.join(root, '.venv');
export const windows = process.platform === 'win32';
const tools = path.join(root, 'node_modules', '.bin');

export function binOf(environment) {
  return path.join(environment, windows ? 'Scripts' : 'bin');
}

export function pythonOf(environment) {
  return path.join(binOf(environment), windows ? 'python.exe' : 'python');
}

/** Environment variables with `environment` and the Node tools first on PATH. */
export function activated(environment = venv) {
  return {
    ...process.env,
    // Or each server and kernel would compile all that it imports anew.
    PYTHONDONTWRITEBYTECODE: '',
    VIRTUAL_ENV: environment,
    PATH: [binOf(environment), tools, process.env.PATH].join(path.delimiter)
  };
}

/** Returns the arguments for `spawn`. Only Node's tools need a shell: on Windows they are .cmd files. */
function spawnArguments(command, args, options) {
  const all = { cwd: root, env: activated(), stdio: 'inherit', ...options };
  const isNodeTool =
    command === 'npm' || fs.existsSync(path.join(tools, `${command}.cmd`));
  if (windows && isNodeTool) {
    const line = [command, ...args.map(word => `"${word}"`)].join(' ');
    return [line, [], { ...all, shell: true }];
  }
  return [command, args, all];
}

function fail(command, args) {
  console.error(`Failed: ${command} ${args.join(' ')}`);
  process.exit(1);
}

export function succeeds(command, args, options) {
  return spawnSync(...spawnArguments(command, args, options)).status === 0;
}

/** Runs a command, and ends this process if it fails. */
export function run(command, args, options) {
  if (!succeeds(command, args, options)) {
    fail(command, args);
  }
}

/** As `run`, while this process goes on. */
export function runAside(command, args) {
  return new Promise(resolve => {
    spawn(...spawnArguments(command, args))
      .on('error', () => fail(command, args))
      .on('close', status => (status === 0 ? resolve() : fail(command, args)));
  });
}

export function createEnvironment(environment) {
  const check = ['-c', 'import sys; sys.exit(sys.version_info < (3, 11))'];
  const options = { env: process.env };
  const python = [process.env.PYTHON, 'python3', 'python', 'py']
    .filter(Boolean)
    .find(name => succeeds(name, check, { ...options, stdio: 'ignore' }));
  if (!python) {
    console.error('Vigil needs Python 3.11 or later, on PATH or in $PYTHON.');
    process.exit(1);
  }
  run(python, ['-m', 'venv', environment], options);
}

/** Does `step` unless it was done with the same `inputs`, as `stamp` records. */
export async function once(stamp, inputs, step) {
  const hash = createHash('sha256');
  for (const input of inputs) {
    hash.update(fs.readFileSync(path.join(root, input)));
  }
  const digest = hash.digest('hex');
  if (!fs.existsSync(stamp) || fs.readFileSync(stamp, 'utf8') !== digest) {
    await step();
    fs.writeFileSync(stamp, digest);
  }
}
