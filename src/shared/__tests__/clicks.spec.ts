import { guardedButton } from '../button';
import { ClickGuard } from '../clicks';

function click(target: HTMLElement, detail: number) {
  target.dispatchEvent(new MouseEvent('click', { detail, bubbles: true }));
}

afterEach(() => {
  click(document.body, 1);
  document.body.replaceChildren();
});

describe('a button that the pointer has entered', () => {
  function entered(pointerType = 'mouse') {
    const guard = new ClickGuard();
    guard.onEnter({ pointerType, timeStamp: 1000 });
    return guard;
  }

  it('ignores a click for half a second while the mouse rests', () => {
    expect(entered().isMeant({ detail: 1, timeStamp: 1499 })).toBe(false);
    expect(entered().isMeant({ detail: 1, timeStamp: 1500 })).toBe(true);
  });

  it('takes a click at once if the mouse has moved', () => {
    const guard = entered();
    guard.onMove();
    expect(guard.isMeant({ detail: 1, timeStamp: 1001 })).toBe(true);
  });

  it('takes a tap or a key at once', () => {
    expect(entered('touch').isMeant({ detail: 1, timeStamp: 1001 })).toBe(true);
    expect(entered().isMeant({ detail: 0, timeStamp: 1001 })).toBe(true);
  });
});

describe('a double click', () => {
  it('does not press a button that came after its first click', () => {
    const act = jest.fn();
    click(document.body.appendChild(guardedButton(act)), 2);
    expect(act).not.toHaveBeenCalled();
  });

  it('acts once, and does not reach the dialog that it opens', () => {
    const [act, confirm] = [jest.fn(), jest.fn()];
    const button = document.body.appendChild(guardedButton(act));
    const dialog = document.body.appendChild(document.createElement('div'));
    dialog.onclick = confirm;
    click(button, 1);
    click(button, 2);
    click(dialog, 3);
    expect(act).toHaveBeenCalledTimes(1);
    expect(confirm).not.toHaveBeenCalled();

    click(dialog, 1);
    click(dialog, 2);
    expect(confirm).toHaveBeenCalledTimes(2);
  });
});
