const MAX_LENGTH = 200;

/** Any JSON value as short text; fractions keep four significant digits. */
export function formatValue(value: unknown): string {
  if (typeof value === 'number' && !Number.isInteger(value)) {
    const size = Math.abs(value);
    const rounded = size < 1000 ? value.toPrecision(4) : value.toFixed(0);
    return size < 1e-4 ? value.toExponential(2) : String(Number(rounded));
  }
  const text =
    typeof value === 'object' && value !== null
      ? JSON.stringify(value)
      : String(value ?? '');
  return text.length > MAX_LENGTH ? `${text.slice(0, MAX_LENGTH)}…` : text;
}
