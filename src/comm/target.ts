import {
  type IClassicComm,
  shims
} from '@jupyter-widgets/base/lib/services-shim';
import {
  CommsOverSubshells,
  type Kernel,
  type KernelMessage
} from '@jupyterlab/services';
import type { JSONValue } from '@lumino/coreutils';
import { claim } from '../awareness/claim';
import type { EventStream } from '../server/stream';
import { answer, type CommMessage, type IListener } from './answer';

const TARGET = 'vigil';
const REMEMBERED_COMMS = 20;
/** How long a tab leaves a reply to the tab whose cell asked, in milliseconds. */
const COURTESY = 300;

/** The comms that a kernel has open, kept over a reload: it will not open them again. */
class OpenComms {
  constructor(kernelId: string) {
    this._key = `jupyterlab-vigil:comms:${kernelId}`;
  }

  get ids(): string[] {
    return JSON.parse(sessionStorage.getItem(this._key) ?? '[]');
  }

  set ids(ids: string[]) {
    if (ids.length) {
      const latest = ids.slice(-REMEMBERED_COMMS);
      sessionStorage.setItem(this._key, JSON.stringify(latest));
    } else {
      sessionStorage.removeItem(this._key);
    }
  }

  private _key: string;
}

/** The server half takes these comms for itself, so the page speaks only without it. */
async function serverIsMissing(stream: EventStream): Promise<boolean> {
  if (stream.connection === 'connecting') {
    await new Promise<void>(resolve =>
      stream.connectionChanged.connect(() => resolve())
    );
  }
  return stream.connection === 'missing';
}

export function registerTarget(
  kernel: Kernel.IKernelConnection,
  stream: EventStream,
  listener: IListener
): void {
  if (!kernel.handleComms) {
    return;
  }
  const open = new OpenComms(kernel.id);

  const receive = async (
    comm: IClassicComm,
    message: CommMessage
  ): Promise<void> => {
    if (!(await serverIsMissing(stream))) {
      return;
    }
    const parent = message.parent_header as Partial<KernelMessage.IHeader>;
    const reply = async (data: JSONValue): Promise<void> => {
      const delay = parent?.session === kernel.clientId ? 0 : COURTESY;
      if (await claim(`comm:${message.header.msg_id}`, delay)) {
        comm.send(data);
      }
    };
    try {
      await answer(listener, kernel.id, message, {
        reply,
        send: data => comm.send(data)
      });
    } catch (error) {
      await reply({ type: 'error', message: (error as Error).message });
    }
  };

  const attach = (id: string): IClassicComm => {
    const raw = kernel.createComm(TARGET, id);
    // Traffic on a subshell can break the `input()` of a running cell.
    raw.commsOverSubshells = CommsOverSubshells.Disabled;
    const comm = new shims.services.Comm(raw);
    comm.on_msg(message => void receive(comm, message).catch(console.warn));
    comm.on_close(() => (open.ids = open.ids.filter(each => each !== id)));
    return comm;
  };

  new shims.services.CommManager(kernel).register_target(
    TARGET,
    (opened, message) => {
      // It is already on its way to a subshell; its replacement never is.
      opened.jsServicesComm.dispose();
      const comm = attach(opened.comm_id);
      receive(comm, message as CommMessage).catch(console.warn);
      open.ids = [...open.ids, comm.comm_id];
    }
  );
  kernel.statusChanged.connect((_, status) => {
    if (['restarting', 'autorestarting', 'dead'].includes(status)) {
      open.ids = [];
    }
  });
  open.ids.forEach(attach);
}
