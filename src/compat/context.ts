/** Patches of a document's context, which has no public hooks around saving and reverting. */
import type { DocumentRegistry } from '@jupyterlab/docregistry';
import type { INotebookModel } from '@jupyterlab/notebook';
import type { Contents } from '@jupyterlab/services';
import { expectMethods, wrapMethod } from './patch';

export type Context = DocumentRegistry.IContext<INotebookModel>;

/** The private methods of JupyterLab's `Context` that Vigil uses. */
interface IPrivateContext {
  _updateContentsModel(model: Partial<Contents.IModel>): void;
  _raiseConflict(): Promise<never>;
  _handleError(): Promise<void>;
  _finishSaveAs(path: string): Promise<void>;
}

function privateOf(context: Context): IPrivateContext {
  return context as unknown as IPrivateContext;
}

/**
 * Makes the context treat the file with this hash as the one it loaded, so that
 * saving raises no conflict.
 */
export function adoptHash(context: Context, hash: string): void {
  const inner = privateOf(context);
  if (expectMethods(inner, 'Context', '_updateContentsModel')) {
    inner._updateContentsModel({ ...context.contentsModel, hash });
  }
}

/** Calls `save`, but rejects wherever JupyterLab would show a conflict or error dialog. */
export async function saveWithoutDialogs(
  context: Context,
  save: () => Promise<void>
): Promise<void> {
  const inner = privateOf(context);
  if (!expectMethods(inner, 'Context', '_raiseConflict', '_handleError')) {
    throw new Error(`${context.path} cannot be saved without dialogs.`);
  }
  const { _raiseConflict, _handleError } = inner;
  inner._raiseConflict = () =>
    Promise.reject(new Error(`${context.path} has changed on disk.`));
  inner._handleError = () => Promise.resolve();
  try {
    await save();
  } finally {
    Object.assign(inner, { _raiseConflict, _handleError });
  }
}

/**
 * Runs `wrapper` in place of each save or revert. The context's signals cannot
 * delay a save, and omit reverts.
 */
export function wrapContext(
  context: Context,
  method: 'save' | 'revert',
  wrapper: (stock: () => Promise<void>) => Promise<void>
): void {
  wrapMethod(context, 'Context', method, stock => () => wrapper(stock));
}

/**
 * Restores the hash that a context loses in a rename, or in a save that overwrites a
 * conflict. Without it, each of the server's writes would look like an outside change.
 */
export function keepHash(context: Context, contents: Contents.IManager): void {
  let known: string | undefined;
  context.fileChanged.connect((_, { hash }) => (known = hash ?? known));
  context.pathChanged.connect(() => known && adoptHash(context, known));
  wrapContext(context, 'save', async stock => {
    await stock();
    if (known && !context.isDisposed && !context.contentsModel?.hash) {
      known = undefined;
      const options = { content: false, hash: true };
      const file = await contents.get(context.path, options).catch(() => null);
      if (file?.hash) {
        adoptHash(context, file.hash);
      }
    }
  });
}

/** Runs `step` between the dialog of Save As and its write, which does not go through `save`. */
export function beforeSaveAs(
  context: Context,
  step: () => Promise<void>
): void {
  wrapMethod(
    privateOf(context),
    'Context',
    '_finishSaveAs',
    stock => path => step().then(() => stock(path))
  );
}
