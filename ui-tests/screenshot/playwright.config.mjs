import { defineConfig } from '@playwright/test';
import tests from '../../playwright.config.mjs';

export default defineConfig(tests, {
  testDir: '.',
  testMatch: ['readme.ts', 'guide.ts'],
  outputDir: '../../test-results',
  use: {
    lean: false,
    deviceScaleFactor: 1.5,
    viewport: { width: 1200, height: 780 }
  }
});
