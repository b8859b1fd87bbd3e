import type { Kernel, KernelMessage } from '@jupyterlab/services';
import type { JSONValue } from '@lumino/coreutils';
import { attachComm, type Comm, registerCommTarget } from '../../compat/comms';
import { messageOf } from '../../shared/errors';
import { claimForThisTab } from '../../shared/tablock';
import { answer, type CommMessage, type ICommServices } from './answer';

const TARGET = 'vigil';
const REMEMBERED_COMMS = 20;
/** The milliseconds that other tabs wait, so that the tab whose cell asked replies first. */
const HEAD_START = 300;

/** Remembers a kernel's open comms over a reload, since the kernel will not open them again. */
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

/**
 * Registers the comm target `vigil` on a connection. `getServices` resolves to null
 * if the server half answers these comms, and the page then stays silent.
 */
export function registerTarget(
  kernel: Kernel.IKernelConnection,
  getServices: () => Promise<ICommServices | null>
): void {
  if (!kernel.handleComms) {
    return;
  }
  const open = new OpenComms(kernel.id);

  const receive = async (comm: Comm, message: CommMessage): Promise<void> => {
    const services = await getServices();
    if (!services) {
      return;
    }
    const parent = message.parent_header as Partial<KernelMessage.IHeader>;
    const reply = async (data: JSONValue): Promise<void> => {
      const delay = parent?.session === kernel.clientId ? 0 : HEAD_START;
      if (await claimForThisTab(`comm:${message.header.msg_id}`, delay)) {
        comm.send(data);
      }
    };
    try {
      await answer(services, kernel.id, message, {
        reply,
        send: data => comm.send(data)
      });
    } catch (error) {
      await reply({ type: 'error', message: messageOf(error) });
    }
  };

  const attach = (id: string): Comm => {
    const comm = attachComm(kernel, TARGET, id);
    comm.on_msg(message => void receive(comm, message).catch(console.warn));
    comm.on_close(() => (open.ids = open.ids.filter(each => each !== id)));
    return comm;
  };

  registerCommTarget(kernel, TARGET, (id, message) => {
    receive(attach(id), message as CommMessage).catch(console.warn);
    open.ids = [...open.ids, id];
  });
  kernel.statusChanged.connect((_, status) => {
    if (['restarting', 'autorestarting', 'dead'].includes(status)) {
      open.ids = [];
    }
  });
  open.ids.forEach(attach);
}
