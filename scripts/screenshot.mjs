/** Retakes `docs/images/vigil.png` from a real notebook, mid-run. */
import { ensureChromium } from './chromium.mjs';
import { run } from './environment.mjs';
import './setup.mjs';

ensureChromium();
run('playwright', ['test', '--config', 'ui-tests/screenshot']);
