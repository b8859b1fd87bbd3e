import { defineConfig } from '@playwright/test';
import { findChromium } from './scripts/chromium.mjs';

export default defineConfig({
  testDir: 'ui-tests',
  workers: Number(process.env.VIGIL_WORKERS ?? 2),
  retries: 0,
  timeout: 180_000,
  expect: { timeout: 45_000 },
  reporter: 'list',
  reportSlowTests: null,
  use: {
    actionTimeout: 45_000,
    launchOptions: { executablePath: findChromium() },
    screenshot: 'only-on-failure',
    video: 'off',
    viewport: { width: 1280, height: 900 }
  }
});
