import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { INotebookTracker } from '@jupyterlab/notebook';
import type { Kernel } from '@jupyterlab/services';
import type { KernelConnections } from '../compat/connections';
import { pendingMessages } from '../compat/kernel';
import { hasEarlyRuns } from '../notebooks/earlyruns';
import { Tokens } from './tokens';

/** The commands that send their cells only once the kernel has restarted. */
const RESTART_AND_RUN = [
  'notebook:restart-run-all',
  'notebook:restart-and-run-to-selected'
];

/** Returns whether a connection holds cells that it will send once its kernel is ready. */
function holdsCells(kernel?: Kernel.IKernelConnection | null): boolean {
  return (
    !!kernel &&
    pendingMessages(kernel).some(
      ({ header, metadata }) =>
        header.msg_type === 'execute_request' && 'cellId' in metadata
    )
  );
}

export const unloadPlugin: JupyterFrontEndPlugin<void> = {
  id: 'jupyterlab-vigil:unload',
  description: 'Asks before the page closes on cells that it has yet to send.',
  autoStart: true,
  requires: [INotebookTracker, Tokens.connections],
  activate: (
    { commands },
    tracker: INotebookTracker,
    connections: KernelConnections
  ) => {
    // Read each queue once now: an error logged as the page closes would go unseen.
    connections.watch(pendingMessages);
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
          hasEarlyRuns(sessionContext) ||
          holdsCells(sessionContext.session?.kernel)
      );
      if (waiting) {
        event.preventDefault();
      }
    });
  }
};
