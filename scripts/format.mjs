import { run } from './environment.mjs';

run('prettier', ['--write', '--cache', '--log-level=warn', '.']);
run('ruff', ['format', '-q']);
run('ruff', ['check', '-q', '--fix']);
