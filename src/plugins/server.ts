import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { type IVigilServer, VigilServer } from '../server/server';
import { Tokens } from './tokens';

export const serverPlugin: JupyterFrontEndPlugin<IVigilServer> = {
  id: 'jupyterlab-vigil:server',
  description: 'Keeps a live copy of the kernels and jobs on the server.',
  provides: Tokens.server,
  activate: app => new VigilServer(app.serviceManager.serverSettings)
};
