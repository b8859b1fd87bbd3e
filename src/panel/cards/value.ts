const MAX_LENGTH = 200;
const DIGITS = 4;

/** Rounds a fraction to four significant digits, or as many more as keep it from reading as whole. */
function rounded(value: number): string {
  if (Math.abs(value) < 1e-4) {
    return value.toExponential(2);
  }
  let digits = DIGITS;
  while (Number.isInteger(Number(value.toPrecision(digits)))) {
    digits++;
  }
  return String(Number(value.toPrecision(digits)));
}

/** Returns any JSON value as text, with nothing left out. */
export function exactValue(value: unknown): string {
  return typeof value === 'object' && value !== null
    ? JSON.stringify(value)
    : String(value ?? '');
}

/** Returns any JSON value as short text. */
export function formatValue(value: unknown): string {
  if (Number.isFinite(value) && !Number.isInteger(value)) {
    return rounded(value as number);
  }
  const text = exactValue(value);
  return text.length > MAX_LENGTH ? `${text.slice(0, MAX_LENGTH)}…` : text;
}
