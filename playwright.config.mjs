import { defineConfig } from '@playwright/test';
import { findChromium } from './scripts/chromium.mjs';

export default defineConfig({
  testDir: 'ui-tests',
  outputDir: 'test-results/ui',
  workers: Number(process.env.VIGIL_WORKERS ?? 2),
  retries: 0,
  // Bounds on a hang, for a slow machine that runs the other checks too.
  timeout: 300_000,
  expect: { timeout: 60_000 },
  reporter: 'list',
  reportSlowTests: null,
  use: {
    actionTimeout: 60_000,
    launchOptions: { executablePath: findChromium() },
    lean: true,
    screenshot: 'only-on-failure',
    video: 'off',
    viewport: { width: 1280, height: 900 }
  }
});
