import {
  Dialog,
  type ISessionContext,
  type ISessionContextDialogs
} from '@jupyterlab/apputils';
import { wrapMethod } from './patch';

/** What is added to one restart dialog. */
export interface IRestartAddition {
  readonly node: HTMLElement;
  /** Restarts in the place of JupyterLab, or returns null to leave that to it. */
  restart(): Promise<void> | null;
}

/** Adds to JupyterLab's own restart dialog, which keeps its words, buttons and settings. */
export function addToRestartDialog(
  dialogs: ISessionContextDialogs,
  additionFor: (context: ISessionContext) => IRestartAddition | null
): void {
  wrapMethod(
    dialogs,
    'ISessionContextDialogs',
    'restart',
    restart =>
      async (context, ...rest) => {
        const addition = additionFor(context);
        if (!addition) {
          return restart(context, ...rest);
        }
        const add = (_: unknown, dialog: Dialog<unknown>): void => {
          Dialog.tracker.widgetAdded.disconnect(add);
          dialog.node.querySelector('.jp-Dialog-body')?.append(addition.node);
        };
        const restartKernel = (): Promise<void> =>
          addition.restart() ?? context.restartKernel();
        const proxy = new Proxy(context, {
          get: (target, name) => {
            const value =
              name === 'restartKernel'
                ? restartKernel
                : Reflect.get(target, name);
            return typeof value === 'function' ? value.bind(target) : value;
          },
          set: (target, name, value) => Reflect.set(target, name, value)
        });
        Dialog.tracker.widgetAdded.connect(add);
        try {
          return await restart(proxy, ...rest);
        } finally {
          Dialog.tracker.widgetAdded.disconnect(add);
        }
      }
  );
}
