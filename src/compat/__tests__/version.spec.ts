import { PageConfig } from '@jupyterlab/coreutils';
import { isTestedVersion } from '../version';

it.each([
  ['4.2.0', true],
  ['4.7.12', true],
  ['7.7.0', true],
  ['4.8.0a1', false],
  ['4.70.0', false],
  ['5.6.0', false],
  ['4.1.8', false],
  ['', false]
])('takes %j for tested: %s', (version, isTested) => {
  PageConfig.setOption('appVersion', version);
  expect(isTestedVersion()).toBe(isTested);
});
