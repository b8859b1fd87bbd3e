import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { KernelConnections } from '../compat/connections';
import { Tokens } from './tokens';

export const connectionsPlugin: JupyterFrontEndPlugin<KernelConnections> = {
  id: 'jupyterlab-vigil:connections',
  description: 'Keeps track of the kernel connections of the page.',
  provides: Tokens.connections,
  autoStart: true,
  activate: app => new KernelConnections(app.serviceManager.kernels)
};
