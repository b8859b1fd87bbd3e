import { Dialog } from '@jupyterlab/apputils';
import type { IDocumentManager } from '@jupyterlab/docmanager';
import type { IDisposable } from '@lumino/disposable';
import { Debouncer } from '@lumino/polling';
import {
  type Context,
  saveWithoutDialogs,
  wrapContext
} from '../compat/context';

/** The milliseconds from the last run to the save, so that a burst of runs leads to one save. */
const DELAY = 700;

/** Saves a notebook soon after unsaved code was run in it, as autosave would later. */
export class RunSaver implements IDisposable {
  constructor(
    private _context: Context,
    private _documents: IDocumentManager
  ) {
    this._stockSave = _context.save.bind(_context);
    wrapContext(_context, 'save', stock => this._afterOwnSave(stock));
    wrapContext(_context, 'revert', stock => this._afterOwnSave(stock));
  }

  get isDisposed(): boolean {
    return this._debouncer.isDisposed;
  }

  /** Schedules a save. It is skipped if `isNeeded` is false by then, as when the user has saved. */
  request(isNeeded: () => boolean): void {
    this._isNeeded = isNeeded;
    this._debouncer.invoke().catch(() => undefined);
  }

  dispose(): void {
    this._debouncer.dispose();
  }

  private get _maySave(): boolean {
    const { isDisposed, model, contentsModel } = this._context;
    const { canSave } = this._context as { canSave?: boolean };
    return (
      !isDisposed &&
      this._documents.autosave &&
      !model.collaborative &&
      canSave !== false &&
      contentsModel?.writable === true &&
      this._isNeeded()
    );
  }

  /** Whether a save is under way or a dialog is open, which may be asking to discard these edits. */
  private get _mustWait(): boolean {
    return !!this._ownSave || this._othersUnderWay > 0 || !!Dialog.tracker.size;
  }

  /**
   * Runs a save or revert after Vigil's own save. Two at once would each see the
   * other as an outside change.
   */
  private async _afterOwnSave(stock: () => Promise<void>): Promise<void> {
    this._othersUnderWay++;
    try {
      if (this._ownSave) {
        await this._ownSave;
      }
      await stock();
    } finally {
      this._othersUnderWay--;
    }
  }

  private _onDue(): void {
    if (!this._maySave) {
      return;
    }
    if (this._mustWait) {
      this.request(this._isNeeded);
      return;
    }
    this._ownSave = this._save()
      .catch(error => console.warn('Vigil did not save after a run.', error))
      .finally(() => (this._ownSave = null));
  }

  private async _save(): Promise<void> {
    const { model, path, saveState } = this._context;
    // Check that the file exists: a save would bring back one that someone has deleted.
    await this._documents.services.contents.get(path, { content: false });
    if (!this._maySave) {
      return;
    }
    // JupyterLab marks the notebook clean even if it changed during the save. Undo that below.
    let isChanged = false;
    const onChange = (): void => void (isChanged = true);
    const onSaveState = (_: unknown, state: string): void => {
      if (state === 'started') {
        queueMicrotask(() => (isChanged = false));
      }
    };
    model.contentChanged.connect(onChange);
    saveState.connect(onSaveState);
    try {
      await saveWithoutDialogs(this._context, this._stockSave);
    } finally {
      model.contentChanged.disconnect(onChange);
      saveState.disconnect(onSaveState);
    }
    if (isChanged && !this._context.isDisposed) {
      model.dirty = true;
    }
  }

  private _debouncer = new Debouncer(() => this._onDue(), DELAY);
  private _isNeeded = (): boolean => false;
  private _othersUnderWay = 0;
  private _ownSave: Promise<void> | null = null;
  private _stockSave: () => Promise<void>;
}
