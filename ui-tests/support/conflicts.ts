import { expect } from '@playwright/test';
import type { NotebookPage } from './notebook';

export const ANSWERS = ['Overwrite', 'Reload', 'Cancel'] as const;

/** Saves, expects "File Changed", presses one of its buttons and waits for the outcome. */
export async function saveAnswering(
  notebook: NotebookPage,
  answer: (typeof ANSWERS)[number]
): Promise<void> {
  const saving = notebook.evaluate(panel =>
    panel.context.save().catch((error: Error) => error.name)
  );
  const dialog = notebook.page.locator('.jp-Dialog');
  await expect(dialog).toContainText('File Changed');
  // Before JupyterLab 4.7, Reload was called Revert.
  const name = answer === 'Reload' ? /Reload|Revert/ : answer;
  await dialog.getByRole('button', { name }).click();
  expect(await saving).toBe(
    answer === 'Cancel' ? 'ModalCancelError' : undefined
  );
}
