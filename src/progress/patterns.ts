/** Parses a line of text as a progress bar, by the table of patterns that the server uses too. */
import table from '../../jupyterlab_vigil/core/progress/patterns.json';

export const MAX_LABEL = 80;

const SCALES: Record<string, number | undefined> = {
  k: 1e3,
  M: 1e6,
  G: 1e9,
  T: 1e12,
  P: 1e15
};
const LABEL_EDGES = ' :━╸╺⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';

/** What one bar says at one moment. */
export interface IBarState {
  kind: string;
  done: number;
  total: number | null;
  label: string | null;
  eta: number | null;
  /** The bar's id, if its source gives one. */
  key?: string;
  /** Whether it nests by moving the cursor up, as tqdm does. */
  cursor?: boolean;
  /** Whether it counts as a bar only once it has been seen to grow. */
  rising?: boolean;
}

interface IRow {
  name: string;
  regex: string;
  labelled?: boolean;
  redrawn?: boolean;
  cursor?: boolean;
  rising?: boolean;
}

/** Lines that are counted: the matches of `step` since the last of `start`. */
export interface ICounterRow {
  unit: string;
  hints: string[];
  start: string;
  step: string;
}

/** One row of the table: a regular expression that recognises one kind of bar. */
class Pattern {
  constructor(private _row: IRow) {
    this._regex = new RegExp(_row.regex);
  }

  read(line: string, redrawn = false): IBarState | null {
    const row = this._row;
    const match = redrawn || !row.redrawn ? this._regex.exec(line) : null;
    if (!match) {
      return null;
    }
    const groups: Record<string, string | undefined> = match.groups ?? {};
    const done = toNumber(groups.percent ?? groups.done ?? '0');
    const stated = groups.percent ? '100' : groups.total;
    const total = stated ? toNumber(stated) : null;
    if (total !== null && (done > total || !total)) {
      return null;
    }
    const label =
      groups.label ?? (row.labelled ? line.slice(0, match.index) : '');
    return {
      kind: row.name,
      done,
      total,
      label: trim(label, LABEL_EDGES).slice(0, MAX_LABEL) || null,
      eta: groups.eta ? toSeconds(groups.eta) : null,
      cursor: row.cursor,
      rising: row.rising
    };
  }

  private _regex: RegExp;
}

function toNumber(text: string): number {
  return parseFloat(text) * (SCALES[text.slice(-1)] ?? 1);
}

function toSeconds(clock: string): number {
  if (clock.endsWith('min')) {
    return parseFloat(clock) * 60;
  }
  return clock.split(':').reduce((sum, part) => sum * 60 + parseFloat(part), 0);
}

/** Takes any of `characters` off both ends. */
export function trim(text: string, characters: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && characters.includes(text[start])) {
    start++;
  }
  while (start < end && characters.includes(text[end - 1])) {
    end--;
  }
  return text.slice(start, end);
}

const BARS = table.bars.map(row => new Pattern(row));
export const HINT = new RegExp(
  table.hints.map(hint => hint.replace(/[[|.]/g, '\\$&')).join('|')
);
export const EPOCH = new Pattern(table.epoch);
export const HTML = new Pattern(table.html);
export const COUNTERS: ICounterRow[] = table.counters;

export function readBar(line: string, redrawn = false): IBarState | null {
  for (const pattern of BARS) {
    const reading = pattern.read(line, redrawn);
    if (reading) {
      return reading;
    }
  }
  return null;
}
