/** Tells the clicks that a person meant for a button from those that only landed on it. */

/** The milliseconds for which a button that came under a resting pointer ignores clicks. */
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

/** Filters one button's clicks. Give it the button's pointer events, and ask it about each click. */
export class ClickGuard {
  /** Notes that the pointer entered the button, which also happens when the page moves under it. */
  onEnter(event: Pick<PointerEvent, 'pointerType' | 'timeStamp'>): void {
    this._arrivedAt = event.pointerType === 'mouse' ? event.timeStamp : null;
  }

  onMove(): void {
    this._arrivedAt = null;
  }

  /** Whether a click was meant: not the second of a double click, nor on a button that has just slid here. */
  isMeant({
    detail,
    timeStamp
  }: Pick<MouseEvent, 'detail' | 'timeStamp'>): boolean {
    const hasSlid =
      this._arrivedAt !== null && timeStamp - this._arrivedAt < REACTION_TIME;
    // A click made with the keyboard has a count of 0.
    const isMeant = detail === 0 || (detail === 1 && !hasSlid);
    if (isMeant && detail) {
      window.addEventListener('click', swallowRepeat, true);
    }
    return isMeant;
  }

  private _arrivedAt: number | null = null;
}
