import config from '../../playwright.config.mjs';

export default {
  ...config,
  testDir: '.',
  // Its own, since a run empties the folder and `ui-tests` may be under way.
  outputDir: '../../test-results/deploy',
  workers: 1,
  use: { ...config.use, lean: false }
};
