import { formatValue } from '../cards/value';

test.each([
  [0.123456, '0.1235'],
  [-0.00001234, '-1.23e-5'],
  [123456.7, '123456.7'],
  [0.99996, '0.99996'],
  [2.000000123, '2.0000001'],
  [1234567, '1234567'],
  [null, ''],
  [false, 'false'],
  [{ a: [1] }, '{"a":[1]}']
])('%j reads %s', (value, text) => expect(formatValue(value)).toBe(text));
