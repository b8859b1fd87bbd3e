/** What the checks of kernels in other environments, and on a cluster, need. */
import fs from 'node:fs';
import path from 'node:path';
import { installSystemPackages } from './chromium.mjs';
import { pythonOf, root, run, succeeds, venv } from './environment.mjs';
import { uv } from './sites.mjs';

const FOLDER = path.join(root, '.venv-kernels');
/** The oldest Python that a kernel may have, one between, and conda-forge's newest. */
const CONDA_PYTHONS = ['python=3.8', 'python=3.12', 'python'];

function isInstalled(command, ...args) {
  return succeeds(command, args, { stdio: 'ignore' });
}

/** Gives the Python of an environment with nothing but ipykernel, which `create` makes once. */
function kernelEnvironment(name, create) {
  const folder = path.join(FOLDER, name);
  const python = pythonOf(folder);
  if (!isInstalled(python, '-c', 'import ipykernel')) {
    fs.rmSync(folder, { recursive: true, force: true });
    create(folder);
    uv(['pip', 'install', '--python', python, 'ipykernel']);
  }
  return python;
}

/** Gives the Python of an environment with these packages of conda-forge's. */
function condaEnvironment(name, ...specs) {
  if (!isInstalled('micromamba', '--version')) {
    console.error(
      'Install micromamba, by which Pythons come from conda-forge.'
    );
    process.exit(1);
  }
  const channel = ['--override-channels', '-c', 'conda-forge'];
  return kernelEnvironment(`conda-${name}`, folder =>
    run('micromamba', ['create', '-qy', '-p', folder, ...channel, ...specs])
  );
}

export function pytorchPython() {
  return condaEnvironment('pytorch', 'python=3.12', 'pytorch-cpu');
}

/** Gives Pythons that have no Vigil: from conda-forge, and in environments by venv and by uv. */
export function kernelPythons() {
  const conda = CONDA_PYTHONS.map(spec =>
    condaEnvironment(spec.replace('=', ''), spec)
  );
  return [
    ...conda,
    kernelEnvironment('venv-oldest', folder =>
      run(conda[0], ['-m', 'venv', '--without-pip', folder])
    ),
    kernelEnvironment('uv', folder =>
      uv(['venv', '--python', pythonOf(venv), folder])
    )
  ];
}

export function ensureSlurm() {
  const packages = ['slurmctld', 'slurmd', 'slurm-client'];
  if (
    !fs.existsSync('/usr/sbin/slurmctld') &&
    !installSystemPackages(packages)
  ) {
    console.error(`Install Slurm (on Debian: ${packages.join(', ')}).`);
    process.exit(1);
  }
}
