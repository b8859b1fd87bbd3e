import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import type { KernelConnections } from '../compat/connections';
import { registerTarget } from '../fallback/comm/target';
import { type IChosenBackend, Tokens } from './tokens';

export const commPlugin: JupyterFrontEndPlugin<void> = {
  id: 'jupyterlab-vigil:comm',
  description: 'Registers the comm target "vigil" on every kernel connection.',
  requires: [Tokens.connections, Tokens.backend],
  autoStart: true,
  activate: (_, connections: KernelConnections, backend: IChosenBackend) => {
    connections.watch(kernel =>
      registerTarget(kernel, () => backend.commServices())
    );
  }
};
