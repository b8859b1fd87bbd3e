import {
  Dialog,
  Notification,
  showDialog,
  showErrorMessage
} from '@jupyterlab/apputils';
import { messageOf } from './errors';

/** Asks for confirmation in a dialog. Returns whether the user pressed the button with `label`. */
export async function askToConfirm(
  title: string,
  body: string,
  label: string
): Promise<boolean> {
  const buttons = [Dialog.cancelButton(), Dialog.warnButton({ label })];
  return (await showDialog({ title, body, buttons })).button.accept;
}

/** Runs a user's action, and shows a dialog if it fails. */
export async function attempt(
  title: string,
  action: () => unknown
): Promise<void> {
  try {
    await action();
  } catch (error) {
    await showErrorMessage(title, messageOf(error));
  }
}

/** Shows why an action failed, in a toast. */
export function reportError(error: unknown): void {
  Notification.error(messageOf(error), { autoClose: 10_000 });
}
