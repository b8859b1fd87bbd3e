import { PageConfig } from '@jupyterlab/coreutils';
import { ifSupported } from '../unsupported';

it.each([
  ['4.1.8', 'jupyterlab-vigil:unsupported'],
  ['7.0.8', 'jupyterlab-vigil:unsupported'],
  ['4.2.0', 'all'],
  ['4.10.0', 'all'],
  ['5.0.0', 'all']
])('on %s loads %s', (version, id) => {
  PageConfig.setOption('appVersion', version);
  expect(ifSupported([{ id: 'all', activate() {} }])).toMatchObject([{ id }]);
});
