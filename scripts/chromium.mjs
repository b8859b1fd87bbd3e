/** Finds a Chromium for the browser tests, or installs one. */
import fs from 'node:fs';
import path from 'node:path';
import { run, succeeds } from './environment.mjs';

// The headless shell takes much less CPU than the whole browser.
const NAMES = [
  'chromium-headless-shell',
  'chromium',
  'chromium-browser',
  'google-chrome'
];

export function findOnPath(names) {
  const folders = process.env.PATH.split(path.delimiter);
  return names
    .flatMap(name => folders.map(folder => path.join(folder, name)))
    .find(file => fs.existsSync(file));
}

/** `$VIGIL_CHROMIUM`, else the one on PATH, else undefined: Playwright's own. */
export function findChromium() {
  return process.env.VIGIL_CHROMIUM || findOnPath(NAMES);
}

export function installSystemPackages(packages) {
  const quiet = { stdio: ['ignore', 'ignore', 'inherit'] };
  return (
    process.getuid?.() === 0 &&
    succeeds('apt-get', ['update', '-qq'], quiet) &&
    succeeds(
      'apt-get',
      ['install', '-y', '-qq', '--no-install-recommends', ...packages],
      quiet
    )
  );
}

export function ensureChromium() {
  if (
    !findChromium() &&
    !installSystemPackages(['chromium-headless-shell', 'fonts-dejavu-core']) &&
    !installSystemPackages(['chromium', 'fonts-dejavu-core'])
  ) {
    run('playwright', ['install', 'chromium']);
  }
}
