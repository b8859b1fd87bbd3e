/** Finds bars in text that is written in pieces and redrawn in place. */
import type { Bars } from './bars';
import { EPOCH, HINT, type IBarState, readBar, trim } from './patterns';

export const TAIL = 4096;
export const MAX_LINE = 500;
const MAX_LINES = 48;
const UP = '\x1b[A';
/** Stands for text that was already read or left out. */
const READ = '\x00';

/* eslint-disable no-control-regex */
const BREAK = /(\n|[\r\x08]+|\x1b\[A)/;
const STYLE = /\x1b\[(?!A)[0-9;?]{0,40}[A-Za-z]/g;
/* eslint-enable no-control-regex */

/** Reads the bars and epoch counts in an execution's stdout and stderr. */
export class TextReader {
  constructor(private _bars: Bars) {}

  /** Reads more of a stream. Returns false if it cannot have held a bar. */
  write(piece: string, stderr: boolean, now: number): boolean {
    const stream = Number(stderr);
    const text = (
      piece.length <= TAIL
        ? this._unfinished[stream] + piece
        : READ + piece.slice(-TAIL)
    ).replaceAll('\r\n', '\n');
    if (this._endsInBar[stream] && text === `${READ}\n`) {
      this._bars.endLine(now);
    }
    const hinted = HINT.test(text);
    const isBar = hinted && this.read(text, now);
    this._endsInBar[stream] =
      isBar || (this._endsInBar[stream] && text === READ);
    this._unfinished[stream] = isBar ? READ : unfinishedLine(text);
    return hinted;
  }

  /** Reads whole lines. Returns true if the last one, which has no end yet, was a bar. */
  read(text: string, now: number): boolean {
    const pieces = text.replace(STYLE, '').split(BREAK);
    const parts = ['', ...pieces.slice(-2 * MAX_LINES - 1), ''];
    let found = false;
    for (let index = 1; index < parts.length; index += 2) {
      const [before, line, after] = parts.slice(index - 1, index + 2);
      const redrawn = returns(before) || returns(after);
      found = false;
      if (before === UP) {
        this._bars.lift(now);
      }
      if (!line || line[0] === READ) {
        continue;
      }
      if (!trim(line, ' ')) {
        if (returns(before) && returns(after)) {
          this._bars.close(now);
        }
      } else if (redrawn || HINT.test(line)) {
        const below =
          before === '\n' || (parts[index - 3] === '\n' && !parts[index - 2]);
        found = this._readLine(line.slice(0, MAX_LINE), redrawn, below, now);
        if (
          found &&
          redrawn &&
          after === '\n' &&
          trim(line, ' ').endsWith(']')
        ) {
          this._bars.endLine(now);
        }
      }
    }
    return found;
  }

  private _readLine(
    line: string,
    redrawn: boolean,
    below: boolean,
    now: number
  ): boolean {
    const bar = readBar(line, redrawn);
    const epoch = EPOCH.read(line);
    // With the same total, the bar itself counts the epochs.
    if (epoch && !(bar?.cursor && bar.total === epoch.total)) {
      this._countEpoch(epoch, line, bar);
      this._bars.update(epoch, now);
    }
    if (bar && (!bar.rising || this._hasRisen(bar))) {
      this._hasInnerBars = true;
      this._bars.update(bar, now, below);
    }
    return !!(bar || epoch);
  }

  /** Turns an epoch's number into the count of those that are over. */
  private _countEpoch(
    epoch: IBarState,
    line: string,
    bar: IBarState | null
  ): void {
    // Lightning's rich bar counts from zero, and gives the last number as the total.
    this._epochsFromZero ||=
      epoch.done === 0 || (bar?.kind === 'rich' && line.includes('•'));
    if (this._epochsFromZero && epoch.total) {
      epoch.done += 1;
      epoch.total += 1;
    }
    const heading = trim(line, ' :.-=*#]').endsWith(
      trim(epoch.label ?? '', ']')
    );
    if (bar || (heading && (this._hasInnerBars || epoch.done === 1))) {
      epoch.done -= 1;
    }
  }

  private _hasRisen(count: IBarState): boolean {
    const last = this._lastCount;
    this._lastCount = count;
    return !!last && last.total === count.total && last.done < count.done;
  }

  private _unfinished = ['', ''];
  private _endsInBar = [false, false];
  private _lastCount: IBarState | null = null;
  private _epochsFromZero = false;
  private _hasInnerBars = false;
}

function returns(separator: string): boolean {
  return separator[0] === '\r' || separator[0] === '\b';
}

/** Returns the last line, which has no end yet, with the break before it. */
function unfinishedLine(text: string): string {
  if (text.endsWith('\n')) {
    return '\n';
  }
  let start = Math.max(0, ...[...'\n\r\b'].map(end => text.lastIndexOf(end)));
  if (text[start - 1] === '\n') {
    start -= 1;
  }
  const line = text.slice(start);
  return line.length > MAX_LINE || line.includes(UP) ? READ : line;
}
