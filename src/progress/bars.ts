/** Folds the bars of one execution, nested or one after another, into one steady figure. */
import type { IProgress } from '../model/types';
import type { IBarState } from './patterns';

const MAX_DEPTH = 8;

interface IBar {
  reading: IBarState;
  /** When its count last changed. */
  movedAt: number;
  /** Its author cleared or closed it. */
  closed?: boolean;
  /** Left unfinished, it seems, while a later bar goes on. */
  abandoned?: boolean;
  /** It is known to go on, though later bars do not move the cursor up. */
  outer?: boolean;
  /** The cursor went up since it was last drawn. */
  lifted?: boolean;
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
  /** `below` says that the bar was drawn right after a newline. */
  update(reading: IBarState, now: number, below = false): void {
    const bar = this._find(reading, below);
    if (bar) {
      this._move(bar, reading, now);
    } else {
      if (reading.cursor && !below && this._stack.length) {
        // Drawn over the last one, which would have ended its line had it been left.
        this._stack.at(-1)!.outer = true;
      }
      this._push({ reading, movedAt: now });
    }
    this._settle(now);
  }

  /** Past the greatest depth, one more bar would not show in the figure. */
  hasRoomFor(key: string): boolean {
    const stack = this._stack;
    return (
      stack.length < MAX_DEPTH ||
      isOver(stack.at(-1)!) ||
      stack.some(bar => bar.reading.key === key)
    );
  }

  /** The cursor went up, so the bar just drawn lies under another. */
  lift(): void {
    for (const bar of this._stack) {
      bar.lifted = true;
    }
  }

  /** Ends the bar with `key`, or else the innermost one that tqdm drew as text. */
  close(key?: string): void {
    const bar = this._stack.findLast(
      ({ reading }) => reading.key === key && (key || reading.cursor)
    );
    if (bar) {
      bar.closed = true;
    }
  }

  current(now: number): IProgress | null {
    if (!this._root) {
      return null;
    }
    const eta =
      this._eta === null ? null : Math.max(0, this._eta - (now - this._etaAt));
    return { fraction: this._fraction, label: this._root.reading.label, eta };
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
      // It draws all of its tasks each time, and only labels tell them apart.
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
    bar.lifted = false;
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
      this._fraction = this._eta = null;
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
    if (this._fraction === 1) {
      this._expect(0, now);
    } else if (root.reading.eta !== null) {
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
}
