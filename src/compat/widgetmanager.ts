/**
 * Creates widget managers outside notebooks. Only ipywidgets' own extension knows the installed widget
 * libraries, and it makes managers for documents alone, so it is given a stub document.
 */
import type { IRenderMimeRegistry } from '@jupyterlab/rendermime';
import { KernelConnection, type ServerConnection } from '@jupyterlab/services';
import { UUID } from '@lumino/coreutils';
import type { IDisposable } from '@lumino/disposable';
import { Signal } from '@lumino/signaling';
import { sleep } from '../shared/timer';
import { NO_SUBSHELLS } from './comms';
import { expectMethods } from './patch';
import { restoreWidgetsPromptly } from './widgetrestore';

const PACKAGE = '@jupyter-widgets/jupyterlab-manager';
export const WIDGETS_PLUGIN = `${PACKAGE}:plugin`;

interface IWidgetsExtension {
  registerWidgetManager(
    context: object,
    rendermime: IRenderMimeRegistry,
    renderers: never[]
  ): IDisposable;
}

/** Draws one kernel's widgets. */
export interface IWidgetConnection {
  readonly rendermime: IRenderMimeRegistry;
  hasModel(id: string): boolean;
  close(): void;
}

/** JupyterLab's table of prebuilt extensions. A plain import would fail where ipywidgets is missing. */
type Containers = Record<
  string,
  { get(module: string): Promise<() => IWidgetsExtension> } | undefined
>;

/**
 * Makes `rendermime` draw the widgets of a kernel, over a connection of its own.
 * Resolves to null if ipywidgets' extension is not there.
 */
export async function connectWidgets(
  kernelId: string,
  rendermime: IRenderMimeRegistry,
  serverSettings: ServerConnection.ISettings
): Promise<IWidgetConnection | null> {
  const { _JUPYTERLAB: containers } = window as { _JUPYTERLAB?: Containers };
  const extension = (await containers?.[PACKAGE]?.get('./index'))?.();
  if (
    !extension ||
    !expectMethods(extension, PACKAGE, 'registerWidgetManager')
  ) {
    return null;
  }
  const kernel = connect(kernelId, serverSettings);
  const context = stubContext(kernel, rendermime);
  const registration = extension.registerWidgetManager(context, rendermime, []);
  // Wait for the extension to add its renderer, which it does a few microtasks later.
  await sleep(0);
  return {
    rendermime,
    hasModel: id => kernel.hasComm(id),
    close: () => {
      registration.dispose();
      kernel.dispose();
    }
  };
}

/** Connects to a kernel directly, since the kernel manager lets only one connection handle comms. */
function connect(
  id: string,
  serverSettings: ServerConnection.ISettings
): KernelConnection {
  const kernel = new KernelConnection({
    model: { id, name: '' },
    serverSettings,
    ...NO_SUBSHELLS
  });
  restoreWidgetsPromptly(kernel);
  // Accept unknown comm targets, or this connection would close comms that a notebook needs.
  kernel.anyMessage.connect((_, { direction, msg: { header, content } }) => {
    const isOpen = direction === 'recv' && header.msg_type === 'comm_open';
    const target = 'target_name' in content ? content.target_name : null;
    if (isOpen && typeof target === 'string' && target !== 'jupyter.widget') {
      kernel.registerCommTarget(target, comm => comm.dispose());
    }
  });
  return kernel;
}

function stubContext(
  kernel: KernelConnection,
  rendermime: IRenderMimeRegistry
): object {
  // Give the kernel another id: the extension keeps one manager per id, and that is the notebook's.
  const alias = UUID.uuid4();
  const renamed = new Proxy(kernel, {
    get: (target, name) => {
      const value = name === 'id' ? alias : Reflect.get(target, name);
      return typeof value === 'function' ? value.bind(target) : value;
    }
  });
  const never = new Signal(kernel);
  return {
    model: { getMetadata: () => undefined },
    saveState: never,
    urlResolver: rendermime.resolver,
    sessionContext: {
      ready: Promise.resolve(),
      session: { kernel: renamed },
      kernelChanged: never,
      statusChanged: kernel.statusChanged,
      connectionStatusChanged: kernel.connectionStatusChanged
    }
  };
}
