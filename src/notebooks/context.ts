/** The places where Vigil reaches into a document's context. Browser tests pin each. */
import type { DocumentRegistry } from '@jupyterlab/docregistry';
import type { INotebookModel } from '@jupyterlab/notebook';
import type { Contents } from '@jupyterlab/services';

export type Context = DocumentRegistry.IContext<INotebookModel>;

/** Takes the file on disk for the one that was loaded, so that saving raises no conflict. */
export function adoptHash(context: Context, hash: string): void {
  const inner = context as Context & {
    _updateContentsModel?(model: Partial<Contents.IModel>): void;
  };
  inner._updateContentsModel?.({ ...context.contentsModel, hash });
}

/** Saves, but where JupyterLab would ask or tell the user something, fails without a word. */
export async function saveWithoutDialogs(
  context: Context,
  save: () => Promise<void>
): Promise<void> {
  const inner = context as Context & {
    _raiseConflict?(): Promise<never>;
    _handleError?(): Promise<void>;
  };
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

/** A context signals a save only once it is too late to wait, and a revert not at all. */
export function around(
  context: Context,
  method: 'save' | 'revert',
  wrapper: (stock: () => Promise<void>) => Promise<void>
): void {
  const stock = context[method].bind(context);
  context[method] = () => wrapper(stock);
}

/**
 * A rename, and a save that overwrote a conflict, leave a context with no hash.
 * It would then take each of the server's writes for an outside change.
 */
export function keepHash(context: Context, contents: Contents.IManager): void {
  let known: string | undefined;
  context.fileChanged.connect((_, { hash }) => (known = hash ?? known));
  context.pathChanged.connect(() => known && adoptHash(context, known));
  around(context, 'save', async stock => {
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

/** Save As writes its copy past `save`, and only after a dialog. */
export function beforeSaveAs(
  context: Context,
  step: () => Promise<void>
): void {
  const inner = context as Context & {
    _finishSaveAs?(path: string): Promise<void>;
  };
  const stock = inner._finishSaveAs?.bind(inner);
  inner._finishSaveAs = stock && (path => step().then(() => stock(path)));
}
