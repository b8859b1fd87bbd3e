/** Counts the lines that a library prints for each piece of work, such as a fit or a trial. */
import type { Bars } from './bars';
import { COUNTERS, type ICounterRow } from './patterns';

const MAX_UNFINISHED = 2000;

interface ICount {
  readonly row: ICounterRow;
  done: number;
  total: number | null;
}

/** Turns counted lines into a bar where their total was printed, and else into a plain count. */
export class LineCounts {
  constructor(private _bars: Bars) {}

  /** The latest count that has no total, such as `12 trials`. */
  label: string | null = null;

  /** Reads all of the next piece of a stream. Returns true if a count has moved. */
  write(piece: string, stderr: boolean, now: number): boolean {
    const all = this._unfinished[Number(stderr)] + piece;
    const end = all.lastIndexOf('\n') + 1;
    const text = all.slice(0, end);
    this._unfinished[Number(stderr)] = all.slice(end, end + MAX_UNFINISHED);
    return this._counts
      .filter(({ row }) => row.hints.some(hint => text.includes(hint)))
      .map(count => this._read(count, text, now))
      .includes(true);
  }

  private _read(count: ICount, text: string, now: number): boolean {
    const { start, step, unit } = count.row;
    let from = 0;
    for (const found of text.matchAll(new RegExp(start, 'g'))) {
      count.done = 0;
      count.total = found[1] ? Number(found[1]) : null;
      from = found.index + found[0].length;
    }
    const steps = text.slice(from).match(new RegExp(step, 'g'))?.length;
    if (!steps) {
      return false;
    }
    if (count.total !== null && count.done >= count.total) {
      count.done = 0;
      count.total = null;
    }
    count.done += steps;
    const { total } = count;
    if (total) {
      const done = Math.min(count.done, total);
      const label = `${done}/${total} ${unit}s`;
      this.label = null;
      this._bars.update({ kind: unit, done, total, label, eta: null }, now);
    } else {
      this.label = `${count.done} ${unit}${count.done === 1 ? '' : 's'}`;
    }
    return true;
  }

  private _counts = COUNTERS.map((row): ICount => ({
    row,
    done: 0,
    total: null
  }));
  private _unfinished = ['', ''];
}
