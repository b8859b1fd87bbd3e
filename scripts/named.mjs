import { spawn } from 'node:child_process';
import { once } from 'node:events';

/** Runs some checks in a process of their own. Its output is held, so that lanes do not mix. */
async function runLane(names) {
  const lane = spawn(process.execPath, [process.argv[1], ...names], {
    env: { ...process.env, VIGIL_LANE: '1' },
    stdio: ['ignore', 'pipe', 'pipe']
  });
  const output = [];
  for (const stream of [lane.stdout, lane.stderr]) {
    stream.on('data', data => output.push(data));
  }
  const [status] = await once(lane, 'close');
  process.stdout.write(Buffer.concat(output));
  if (status !== 0) {
    process.exitCode = 1;
  }
}

/**
 * Sets up, then runs the checks that the command line names, or all of them.
 * With `lanes`, all of them run as these lists of names, side by side.
 */
export async function runNamed(checks, lanes) {
  const named = process.argv.slice(2);
  const unknown = named.find(name => !Object.hasOwn(checks, name));
  if (unknown) {
    console.error(
      `No check "${unknown}". There are: ${Object.keys(checks).join(', ')}.`
    );
    process.exit(2);
  }
  if (!process.env.VIGIL_LANE) {
    await import('./setup.mjs');
  }
  if (lanes && !named.length) {
    console.log(`Running ${lanes.flat().join(', ')}…`);
    await Promise.all(lanes.map(runLane));
    console.log(process.exitCode ? 'A check failed.' : 'All checks passed.');
    return;
  }
  for (const name of named.length ? named : Object.keys(checks)) {
    const start = Date.now();
    await checks[name]();
    console.log(`${name}: ok in ${Math.round((Date.now() - start) / 1000)} s`);
  }
}
