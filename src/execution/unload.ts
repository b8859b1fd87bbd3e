import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { INotebookTracker } from '@jupyterlab/notebook';
import type { Kernel, KernelMessage } from '@jupyterlab/services';

/** These send their cells only once the kernel is back. */
const RESTART_AND_RUN = [
  'notebook:restart-run-all',
  'notebook:restart-and-run-to-selected'
];

/** A connection keeps its requests until the kernel answers, and has no public word of it. */
function holdsCells(kernel?: Kernel.IKernelConnection | null): boolean {
  const inner = kernel as { _pendingMessages?: KernelMessage.IMessage[] };
  return !!inner?._pendingMessages?.some(
    ({ header, metadata }) =>
      header.msg_type === 'execute_request' && 'cellId' in metadata
  );
}

export const unloadPlugin: JupyterFrontEndPlugin<void> = {
  id: 'jupyterlab-vigil:unload',
  description: 'Asks before the page closes on cells that it has yet to send.',
  autoStart: true,
  requires: [INotebookTracker],
  activate: ({ commands }, tracker: INotebookTracker) => {
    let underWay = 0;
    commands.commandExecuted.connect((_, { id, result }) => {
      if (RESTART_AND_RUN.includes(id)) {
        underWay++;
        void Promise.allSettled([result]).then(() => underWay--);
      }
    });
    window.addEventListener('beforeunload', event => {
      const waiting = tracker.find(
        ({ sessionContext }) =>
          (underWay > 0 && sessionContext.isRestarting) ||
          holdsCells(sessionContext.session?.kernel)
      );
      if (waiting) {
        event.preventDefault();
      }
    });
  }
};
