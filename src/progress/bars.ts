/** Folds the bars of one execution, nested or one after another, into one steady figure. */
import type { IProgress } from '../model/types';
import type { IBarState } from './patterns';

const MAX_DEPTH = 8;
/** Seconds for which a bar that has ended still shows. */
const LINGER = 2;
/** A bar has stalled once it stands still for so many times its longest step, and so many seconds. */
const STALL_STEPS = 3;
const LEAST_STALL = 10;

interface IBar {
  reading: IBarState;
  /** When its count last changed. */
  movedAt: number;
  /** Whether its library cleared or closed it. */
  closed?: boolean;
  /** Whether it seems to have been left unfinished, while a later bar goes on. */
  abandoned?: boolean;
  /** Whether it is known to enclose later bars, though they do not move the cursor up. */
  outer?: boolean;
  /** Whether the cursor went up since it was last drawn. */
  lifted?: boolean;
  /** Whether its line was ended, as when a loop is left by `break`. */
  lineEnded?: boolean;
}

function isFull({ reading }: IBar): boolean {
  return reading.total !== null && reading.done >= reading.total;
}

function isOver(bar: IBar): boolean {
  return isFull(bar) || !!bar.closed;
}

/** Whether a bar can lie inside another of its own kind. */
function nests({ cursor, kind }: IBarState): boolean {
  return !!cursor || kind === 'rich' || kind === 'widget';
}

/**
 * Keeps an execution's bars as a stack, outermost first, and combines them into one
 * fraction and ETA.
 */
export class Bars {
  /** Records a bar's latest state. `below` says that it was drawn right after a newline. */
  update(reading: IBarState, now: number, below = false): void {
    let bar = this._find(reading, below);
    if (reading.done !== bar?.reading.done || reading.total === null) {
      this._longestStep = Math.max(this._longestStep, now - this._movedAt);
      this._movedAt = now;
    }
    if (bar) {
      this._move(bar, reading, now);
    } else {
      if (this._hasGone(now)) {
        this._stack.length = 0;
      }
      if (reading.cursor && !below && this._stack.length) {
        // The bar that it was drawn over is an outer one: an abandoned bar would have ended its line.
        this._stack.at(-1)!.outer = true;
      }
      bar = { reading, movedAt: now };
      this._push(bar);
    }
    this._lastDrawn = bar;
    this._drawnAt = now;
    this._settle(now);
    this._noteEnd(now);
  }

  /** Whether the bar with `key` is on the stack, or can be added without passing the greatest depth. */
  hasRoomFor(key: string): boolean {
    const stack = this._stack;
    return (
      stack.length < MAX_DEPTH ||
      isOver(stack.at(-1)!) ||
      stack.some(bar => bar.reading.key === key)
    );
  }

  /** Notes that the cursor went up, which shows that the bar just drawn lies under another. */
  lift(now: number): void {
    for (const bar of this._stack) {
      bar.lifted = true;
      bar.lineEnded = false;
    }
    this._noteEnd(now);
  }

  /** Notes a newline right after the last bar drawn, which is how tqdm closes one. */
  endLine(now: number): void {
    if (this._lastDrawn?.reading.cursor) {
      this._lastDrawn.lineEnded = true;
      this._noteEnd(now);
    }
  }

  /** Notes that something was printed. A bar that has stalled gives way to it. */
  noteText(now: number): void {
    this._printedAt = now;
  }

  /** Ends the bar with `key`, or else the innermost one that tqdm drew as text. */
  close(now: number, key?: string): void {
    const bar = this._stack.findLast(
      ({ reading }) => reading.key === key && (key || reading.cursor)
    );
    if (bar) {
      bar.closed = true;
    }
    this._noteEnd(now);
  }

  /** Returns the combined progress, or null once it has ended. An overdue or stalled bar has no ETA. */
  current(now: number): IProgress | null {
    if (!this._root || this._hasGone(now)) {
      return null;
    }
    const { total, done, label } = this._root.reading;
    const eta = this._eta ?? 0;
    const stepsLeft = Math.max(1, (total ?? 0) - done);
    const step = Math.max(this._longestStep, eta / stepsLeft);
    const hasStalled =
      now - this._movedAt > Math.max(LEAST_STALL, STALL_STEPS * step);
    if (hasStalled && this._printedAt > this._drawnAt) {
      return null;
    }
    const left = eta - (now - this._etaAt);
    const isKnown =
      eta > 0 && left > 0 && !hasStalled && this._endedAt === null;
    return { fraction: this._fraction, label, eta: isKnown ? left : null };
  }

  private _hasGone(now: number): boolean {
    return this._endedAt !== null && now - this._endedAt > LINGER;
  }

  private _noteEnd(now: number): void {
    const root = this._root;
    const hasEnded =
      root && (this._fraction === 1 || root.closed || root.lineEnded);
    this._endedAt = hasEnded ? (this._endedAt ?? now) : null;
  }

  private _find(reading: IBarState, below: boolean): IBar | undefined {
    if (reading.key) {
      return this._stack.find(bar => bar.reading.key === reading.key);
    }
    let alike = this._stack.filter(
      ({ reading: { kind, total, key } }) =>
        kind === reading.kind && total === reading.total && !key
    );
    const named = alike.filter(bar => bar.reading.label === reading.label);
    if (named.length) {
      alike = named;
    } else if (reading.kind === 'rich') {
      // Rich draws all of its tasks each time, and only labels tell them apart.
      alike = alike.filter(bar => bar.reading.total !== 100);
    }
    if (!alike.length || !reading.cursor || reading.done === reading.total) {
      return alike.at(-1);
    }
    if (!below) {
      return alike[0];
    }
    if (!reading.done && reading.total && alike.at(-1) === this._stack[0]) {
      return undefined;
    }
    return alike.findLast(bar => !isOver(bar)) ?? alike.at(-1);
  }

  private _push(bar: IBar): void {
    const stack = this._stack;
    while (
      stack.length &&
      (isOver(stack.at(-1)!) || stack.length >= MAX_DEPTH)
    ) {
      if (isFull(stack.pop()!) && stack.length === 1 && this._fraction === 1) {
        stack.length = 0;
      }
    }
    if (
      stack.at(-1)?.reading.kind === bar.reading.kind &&
      !nests(bar.reading)
    ) {
      stack.pop();
    }
    stack.push(bar);
  }

  private _move(bar: IBar, reading: IBarState, now: number): void {
    const index = this._stack.indexOf(bar);
    const before = bar.reading;
    bar.reading = reading;
    bar.closed = false;
    if (reading.done !== before.done || reading.total === null) {
      bar.movedAt = now;
      this._stack.length = index + 1;
      bar.outer ||= bar.abandoned;
      bar.abandoned = false;
      if (reading.cursor && !bar.lifted && !isFull(bar)) {
        for (const other of this._stack.slice(0, index)) {
          other.abandoned = other.reading.cursor && !other.outer;
        }
      }
    }
    bar.lifted = bar.lineEnded = false;
    if (
      bar === this._root &&
      (reading.done < before.done || reading.total !== before.total)
    ) {
      this._root = null;
    }
  }

  private _settle(now: number): void {
    const live = this._stack.filter(bar => !bar.abandoned);
    const root = live[0];
    const fraction = live.reduceRight(
      (inner, { reading: { done, total } }) =>
        total ? Math.min(1, (done + inner) / total) : 0,
      0
    );
    if (root !== this._root) {
      this._root = root;
      this._fraction = this._eta = this._endedAt = null;
      this._longestStep = 0;
      this._first = { fraction, at: now };
    }
    if (!root.reading.total) {
      return;
    }
    const advanced = this._fraction === null || fraction > this._fraction;
    if (advanced) {
      this._fraction = fraction;
    }
    const first = this._first;
    if (root.reading.eta !== null) {
      this._expect(root.reading.eta, root.movedAt);
    } else if (advanced && fraction > first.fraction && now > first.at) {
      const pace = (now - first.at) / (fraction - first.fraction);
      this._expect((1 - fraction) * pace, now);
    }
  }

  private _expect(eta: number, at: number): void {
    this._eta = eta;
    this._etaAt = at;
  }

  private _stack: IBar[] = [];
  private _root: IBar | null = null;
  private _fraction: number | null = null;
  private _first = { fraction: 0, at: 0 };
  private _eta: number | null = null;
  private _etaAt = 0;
  private _lastDrawn: IBar | null = null;
  /** When any bar last moved or was drawn, other text was printed, and the root bar ended. */
  private _movedAt = 0;
  private _drawnAt = 0;
  private _printedAt = 0;
  private _endedAt: number | null = null;
  private _longestStep = 0;
}
