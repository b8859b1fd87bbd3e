import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import type { KernelConnections } from '../compat/connections';
import { restoreWidgetsPromptly } from '../compat/widgetrestore';
import { Tokens } from './tokens';

export const widgetsPlugin: JupyterFrontEndPlugin<void> = {
  id: 'jupyterlab-vigil:widgets',
  description: 'Brings widgets back while their kernel is busy.',
  requires: [Tokens.connections],
  autoStart: true,
  activate: (_, connections: KernelConnections) => {
    connections.watch(restoreWidgetsPromptly);
  }
};
