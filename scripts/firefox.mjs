/** Finds a Firefox for the browser tests, or installs one. */
import { findOnPath, installSystemPackages } from './chromium.mjs';

function findFirefox() {
  return process.env.VIGIL_FIREFOX || findOnPath(['firefox-esr', 'firefox']);
}

/** Returns `$VIGIL_FIREFOX`, else the one on PATH, else Debian's. */
export function ensureFirefox() {
  if (!findFirefox() && !installSystemPackages(['firefox-esr'])) {
    console.error('Install Firefox, or name it in $VIGIL_FIREFOX.');
    process.exit(1);
  }
  return findFirefox();
}
