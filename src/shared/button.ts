import { ClickGuard } from './clicks';

/** Creates a button that acts only on the clicks that were meant for it. */
export function guardedButton(
  act: (event: MouseEvent) => void
): HTMLButtonElement {
  const button = document.createElement('button');
  const guard = new ClickGuard();
  button.type = 'button';
  button.onpointerenter = event => guard.onEnter(event);
  button.onpointermove = () => guard.onMove();
  button.onclick = event => {
    if (guard.isMeant(event)) {
      act(event);
    }
  };
  return button;
}
