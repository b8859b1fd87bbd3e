import base from '../playwright.config.mjs';

export default {
  ...base,
  testDir: '.',
  workers: 1,
  timeout: 0,
  use: { ...base.use, lean: false }
};
