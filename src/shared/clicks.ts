/** Tells the clicks that a person meant for a button from those that only landed on it. */

/** For this many milliseconds, a button that came under a resting pointer takes no click. */
const REACTION_TIME = 500;

/** Keeps the rest of a double click from what its first click brought up, such as a dialog. */
function swallowRepeat(event: MouseEvent): void {
  if (event.detail > 1) {
    event.preventDefault();
    event.stopPropagation();
  } else {
    window.removeEventListener('click', swallowRepeat, true);
  }
}

/** Give it a button's pointer events, and ask it about each click. */
export class ClickGuard {
  /** The browser sends this also when the page moves under a pointer that rests. */
  onEnter(event: Pick<PointerEvent, 'pointerType' | 'timeStamp'>): void {
    this._arrivedAt = event.pointerType === 'mouse' ? event.timeStamp : null;
  }

  onMove(): void {
    this._arrivedAt = null;
  }

  /** False for the second click of a double click, and for a button that has just slid here. */
  isMeant({
    detail,
    timeStamp
  }: Pick<MouseEvent, 'detail' | 'timeStamp'>): boolean {
    const hasSlid =
      this._arrivedAt !== null && timeStamp - this._arrivedAt < REACTION_TIME;
    // A key makes a click with no count.
    const isMeant = detail === 0 || (detail === 1 && !hasSlid);
    if (isMeant && detail) {
      window.addEventListener('click', swallowRepeat, true);
    }
    return isMeant;
  }

  private _arrivedAt: number | null = null;
}
