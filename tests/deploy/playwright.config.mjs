import config from '../../playwright.config.mjs';

export default {
  ...config,
  testDir: '.',
  outputDir: '../../test-results',
  workers: 1,
  use: { ...config.use, lean: false }
};
