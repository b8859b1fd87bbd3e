import { run } from './environment.mjs';

run('npm', ['run', '--silent', 'build:wheel']);
// Where Python is told to write no bytecode, each start would compile the package anew.
run('python', ['-m', 'compileall', '-q', 'jupyterlab_vigil']);
