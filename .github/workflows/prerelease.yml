name: Pre-releases of Jupyter

on:
  schedule:
    - cron: '17 4 * * 1'
  workflow_dispatch:

permissions:
  contents: read

jobs:
  prerelease:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - uses: actions/setup-python@v5
        with:
          python-version: '3.13'
      - run: npm run test:deploy -- prerelease
      - if: failure()
        uses: actions/upload-artifact@v4
        with:
          name: test-results
          path: test-results
