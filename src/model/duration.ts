/** The longest deadline, in seconds: 3650 days. */
const MAX_DURATION = 3650 * 86400;

const NUMBER = String.raw`(\d+\.?\d*|\.\d+)`;
const UNITS: [pattern: string, seconds: number][] = [
  ['d(?:ays?)?', 86400],
  ['h(?:ours?|rs?)?', 3600],
  ['m(?:inutes?|ins?)?', 60],
  ['s(?:econds?|ecs?)?', 1],
  ['ms', 0.001]
];
const PLAIN = new RegExp(`^${NUMBER}$`);
const WITH_UNITS = new RegExp(
  `^${UNITS.map(([unit]) => String.raw`(?:${NUMBER}\s*${unit}\s*)?`).join('')}$`
);
/** Other ways to write a duration, each with its rewrite into the form `1h 30m`. */
const SPELLINGS: [pattern: RegExp, rewrite: string][] = [
  [/^(?:none)?$/, '0'],
  [/(\d),(?!\d{3}(?!\d))(?=\d)/g, '$1.'],
  [/^(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)$/, '$1h$2m$3s'],
  [/^p([\d.]+d)$/, '$1'],
  [/^p([\d.]+d)?t(?=\d)((?:[\d.]+[hms]){1,3})$/, '$1$2'],
  [/([a-z])(?:,? and |, ?)(?=\d)/g, '$1 '],
  [/(\d ?(?:h|hrs?|hours?) ?[0-5]?\d)$/, '$1m'],
  [/(\d ?(?:m|mins?|minutes?) ?[0-5]?\d)$/, '$1s']
];
const AMBIGUOUS = /^\d+:\d{2}$|\d,\d{3}(?!\d)/;
/** The longest text that is parsed. No duration is longer, and the pattern would be slow on it. */
const MAX_LENGTH = 100;

/** Returns the seconds in a number or in text such as `1h30m`, or null if it is malformed. */
export function parseDuration(value: unknown): number | null {
  const seconds = typeof value === 'string' ? parseText(value.trim()) : value;
  return typeof seconds === 'number' && seconds >= 0 && seconds <= MAX_DURATION
    ? seconds
    : null;
}

/** Whether people read a duration in two ways, as with `1:30` or `1,500s`. */
export function isAmbiguous(value: unknown): boolean {
  return typeof value === 'string' && AMBIGUOUS.test(value.trim());
}

function parseText(written: string): number | null {
  if (written.length > MAX_LENGTH) {
    return null;
  }
  const text = SPELLINGS.reduce(
    (each, [pattern, rewrite]) => each.replace(pattern, rewrite),
    written.toLowerCase().replace(/\s+/g, ' ')
  );
  if (PLAIN.test(text)) {
    return Number(text);
  }
  const parts = WITH_UNITS.exec(text)?.slice(1);
  return (
    parts?.reduce((sum, part, i) => sum + Number(part ?? 0) * UNITS[i][1], 0) ??
    null
  );
}
