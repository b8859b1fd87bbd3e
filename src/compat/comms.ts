/** Opens comms through ipywidgets' shim, which its package ships but does not export. */
import {
  type IClassicComm,
  shims
} from '@jupyter-widgets/base/lib/services-shim';
import type { Kernel, KernelMessage } from '@jupyterlab/services';
import { expectPart } from './patch';
import { isOlderThan } from './version';

/** Keeps comms off subshells, which JupyterLab has used since 4.4. */
export const NO_SUBSHELLS: object = { commsOverSubshells: 'disabled' };

export type Comm = IClassicComm;

/**
 * Returns the page's end of a comm that the kernel has already opened. It never
 * uses a subshell.
 */
export function attachComm(
  kernel: Kernel.IKernelConnection,
  target: string,
  id: string
): Comm {
  const comm = kernel.createComm(target, id);
  if (!isOlderThan(4)) {
    expectPart('commsOverSubshells' in comm, 'CommHandler.commsOverSubshells');
  }
  // Traffic on a subshell can break the `input()` of a running cell.
  Object.assign(comm, NO_SUBSHELLS);
  return new shims.services.Comm(comm);
}

/**
 * Calls `onOpen` for each comm that the kernel opens to `target`, which should call
 * `attachComm`.
 */
export function registerCommTarget(
  kernel: Kernel.IKernelConnection,
  target: string,
  onOpen: (id: string, message: KernelMessage.IMessage) => void
): void {
  new shims.services.CommManager(kernel).register_target(
    target,
    (opened, message) => {
      // JupyterLab has already begun to give this comm a subshell, so it is replaced.
      opened.jsServicesComm.dispose();
      onOpen(opened.comm_id, message);
    }
  );
}
