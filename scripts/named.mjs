/** Sets up, then runs every check, or those that the command line names. */
export async function runNamed(checks) {
  const named = process.argv.slice(2);
  const unknown = named.find(name => !Object.hasOwn(checks, name));
  if (unknown) {
    console.error(
      `No check "${unknown}". There are: ${Object.keys(checks).join(', ')}.`
    );
    process.exit(2);
  }
  await import('./setup.mjs');
  for (const name of named.length ? named : Object.keys(checks)) {
    const start = Date.now();
    await checks[name]();
    console.log(`${name}: ok in ${Math.round((Date.now() - start) / 1000)} s`);
  }
}
