name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          # The test of an upgrade takes the last release from the history.
          fetch-depth: 0
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - uses: actions/setup-python@v5
        with:
          python-version: '3.11'
      - run: npm test
      - run: npm run test:long
      - if: failure()
        uses: actions/upload-artifact@v4
        with:
          name: test-results
          path: test-results

  systems:
    strategy:
      fail-fast: false
      matrix:
        system: [macos, windows]
    runs-on: ${{ matrix.system }}-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - uses: actions/setup-python@v5
        with:
          python-version: '3.11'
      - run: node scripts/deploy.mjs ${{ matrix.system }}
      - if: failure()
        uses: actions/upload-artifact@v4
        with:
          name: test-results-${{ matrix.system }}
          path: test-results

  deploy:
    runs-on: ubuntu-latest
    # As root on Debian, the checks install Wine, Slurm, R and the browsers themselves.
    container:
      image: node:20-bookworm
      options: --init
    timeout-minutes: 360
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: mamba-org/setup-micromamba@v2
      - run: |
          apt-get update -qq
          apt-get install -y -qq python3-venv
          git config --system --add safe.directory '*'
      - run: npm run test:deploy
      - if: failure()
        uses: actions/upload-artifact@v4
        with:
          name: test-results-deploy
          path: test-results
