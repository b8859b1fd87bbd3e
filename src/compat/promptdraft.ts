/** Keeps what was typed into a cell's input box, since the box is made anew after a reconnect. */
import type { CodeCell } from '@jupyterlab/cells';

const FIELD = '.jp-Stdin-input';

interface IDraft {
  /** The id of the prompt that waits, or null for none. */
  prompt: string | null;
  /** The field that was last typed into. */
  field: HTMLInputElement | null;
}

const drafts = new WeakMap<CodeCell, IDraft>();

function track(cell: CodeCell): IDraft {
  const draft: IDraft = { prompt: null, field: null };
  drafts.set(cell, draft);
  cell.outputArea.node.addEventListener('input', ({ target }) => {
    if (target instanceof HTMLInputElement && target.matches(FIELD)) {
      draft.field = target;
    }
  });
  return draft;
}

/** Notes which prompt waits in a cell, and forgets what was typed for any other. */
export function keepDraft(cell: CodeCell, prompt: string | null): void {
  const draft = drafts.get(cell) ?? (prompt ? track(cell) : null);
  if (draft && draft.prompt !== prompt) {
    Object.assign(draft, { prompt, field: null });
  }
}

/** Puts what was typed into a new box for the same prompt. */
export function restoreDraft(cell: CodeCell, box: HTMLElement): void {
  const draft = drafts.get(cell);
  const field = box.querySelector<HTMLInputElement>(FIELD);
  // A password never goes into a box that would show it.
  if (draft?.field && field?.type === draft.field.type) {
    const { value, selectionStart, selectionEnd } = draft.field;
    field.value = value;
    field.setSelectionRange(selectionStart, selectionEnd);
    draft.field = field;
  }
}
