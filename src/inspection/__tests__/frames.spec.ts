import type { IFrame } from '../../server/protocol';
import { libraryOf, presentLine } from '../frames';

const frame: IFrame = { file: '', line: 2, function: 'f', cell_id: null };

it.each([
  ['/env/lib/python3.11/site-packages/psutil/__init__.py', 'psutil'],
  ['/usr/lib/python3/dist-packages/six.py', 'six'],
  ['/usr/lib/python3.13t/json/decoder.py', 'json'],
  ['/home/ann/train.py', 'train']
])('says that %s is in %s', (file, library) => {
  expect(libraryOf({ ...frame, file })).toBe(library);
});

it.each([
  ['unchanged', 'def f():\n\tfit(a,\tb)', 'fit(a, b)', 2],
  ['moved', '# new\n\ndef f():\n    fit()', 'fit()', 4],
  ['changed', 'def f():\n    other()', 'fit()', null],
  ['moved, and there twice', '\n\nfit()\nfit()', 'fit()', null],
  ['cut short', '\nfit(a, b, c)', 'fit(a, …', 2]
])('finds a line that is %s', (_, code, source, line) => {
  expect(presentLine({ ...frame, source }, code)).toBe(line);
});
