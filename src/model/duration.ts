/** The longest deadline, in seconds: 3650 days. */
export const MAX_DURATION = 3650 * 86400;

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
  `^${UNITS.map(([unit]) => String.raw`(?:${NUMBER}\s*${unit}\s*)?`).join('')}$`,
  'i'
);
/** No duration is this long, and longer text would make the pattern slow. */
const MAX_LENGTH = 100;

/** Seconds, from a number or text such as `1h30m`; null if it is malformed. */
export function parseDuration(value: unknown): number | null {
  const seconds = typeof value === 'string' ? parseText(value.trim()) : value;
  return typeof seconds === 'number' && seconds >= 0 && seconds <= MAX_DURATION
    ? seconds
    : null;
}

function parseText(text: string): number | null {
  if (!text || text.length > MAX_LENGTH) {
    return null;
  }
  if (PLAIN.test(text)) {
    return Number(text);
  }
  const parts = WITH_UNITS.exec(text)?.slice(1);
  return (
    parts?.reduce((sum, part, i) => sum + Number(part ?? 0) * UNITS[i][1], 0) ??
    null
  );
}
