/** Measures, cuts and cleans stream text, by the rules of JupyterLab's output model. */

const LINE_LIMIT = 200;
// eslint-disable-next-line no-control-regex
const ESCAPES = /\x1b\[[0-?]*[ -/]*[@-~]/g;

export function stripEscapes(text: string): string {
  return text.replace(ESCAPES, '');
}

/** Returns where to cut text: at `limit` or just before it, never inside a character. */
export function cutBefore(text: string, limit: number): number {
  if (text.length <= limit) {
    return text.length;
  }
  return text.codePointAt(limit - 1)! > 0xffff ? limit - 1 : limit;
}

/** Returns a slice as a new string. In browsers, a plain slice keeps the whole source in memory. */
export function copySlice(text: string, start: number, end?: number): string {
  // To slice a joined string, the browser first copies its parts into one.
  return ` ${text.slice(start, end)}`.slice(1);
}

/**
 * Returns the line left by drawing each frame over the last. Works backwards, to
 * copy a long frame only once.
 */
function overlay(frames: string[]): string {
  return frames.reduceRight(
    (over, under) => over + under.slice(over.length),
    ''
  );
}

/** Returns equivalent text with fewer carriage returns. JupyterLab copies a cell's text for each one. */
export function squashRedraws(text: string): string {
  if (!text.includes('\r')) {
    return text;
  }
  const squash = (line: string): string => {
    const [first, ...frames] = line.split('\r');
    const last = frames.pop();
    return frames.length < 2 || line.includes('\b')
      ? line
      : [first, overlay(frames), last].join('\r');
  };
  return text.replaceAll('\r\n', '\n').split('\n').map(squash).join('\n');
}

/** Returns about how many characters text adds to a cell. Redrawn lines do not count. */
export function growth(text: string): number {
  return /[\r\b]/.test(text)
    ? text
        .split(/\r?\n/)
        .reduce(
          (sum, line) => sum + 1 + (/[\r\b]/.test(line) ? 0 : line.length),
          -1
        )
    : text.length;
}

/** Returns the last line that is not blank, as it was last drawn. */
export function lastLine(text: string): string | null {
  const line = stripEscapes(text)
    .split(/[\n\r\b]/)
    .findLast(part => part.trim());
  return line?.trim().slice(0, LINE_LIMIT) ?? null;
}
