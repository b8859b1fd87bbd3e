/** Retakes the pictures in `docs/images/` from real notebooks. */
import { ensureChromium } from './chromium.mjs';
import { run } from './environment.mjs';
import './setup.mjs';

ensureChromium();
run('playwright', ['test', '--config', 'ui-tests/screenshot']);
