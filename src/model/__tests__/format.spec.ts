import vectors from '../../../vectors/durations.json';
import { isAmbiguous, parseDuration } from '../duration';
import { formatDuration, formatSize, formatTime } from '../format';

describe('parseDuration', () => {
  it.each(vectors.valid)('reads %j', (value, seconds) => {
    expect(parseDuration(value)).toBeCloseTo(seconds as number, 9);
  });

  it.each(vectors.invalid.map(value => [value]))('refuses %j', value => {
    expect(parseDuration(value)).toBeNull();
    expect(isAmbiguous(value)).toBe(false);
  });

  it.each(vectors.ambiguous)('finds %j ambiguous', value => {
    expect([parseDuration(value), isAmbiguous(value)]).toEqual([null, true]);
  });
});

it.each([
  [0, '0s'],
  [0.012, '12ms'],
  [0.9999, '1s'],
  [1.54, '1.5s'],
  [59.9, '59s'],
  [72, '1m 12s'],
  [600, '10m'],
  [3605, '1h'],
  [90000, '1d 1h']
])('words %d seconds as %s', (seconds, text) => {
  expect(formatDuration(seconds)).toBe(text);
});

it.each([
  [512, '512 B'],
  [999_999, '1 MB'],
  [1_540_000, '1.5 MB'],
  [120e9, '120 GB']
])('words %d bytes as %s', (bytes, text) => {
  expect(formatSize(bytes)).toBe(text);
});

it('gives a time its zone, and its date unless it is today', () => {
  const iso = '2020-05-17T10:18:27Z';
  expect(formatTime(iso, Date.parse(iso))).toMatch(/^\d\d.\d\d.27 \S+/);
  expect(formatTime(iso)).toContain('2020');
});
