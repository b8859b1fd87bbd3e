import { run } from './environment.mjs';

run('npm', ['run', '--silent', 'build:wheel']);
