/**
 * Closes three gaps in how ipywidgets asks a kernel for its models. They open only
 * while the kernel is busy, which is when the server answers in its place.
 */
import type { Kernel, KernelMessage } from '@jupyterlab/services';
import { sendAhead } from './kernel';
import { wrapMethod } from './patch';

const WIDGET_TARGET = 'jupyter.widget';
const CONTROL_TARGET = 'jupyter.widget.control';
const REFERENCE = /"IPY_MODEL_([^"\\]+)"/g;
/** Of the messages that wait for one model. */
const MAX_WAITING = 10_000;

type OnOpen = Parameters<Kernel.IKernelConnection['registerCommTarget']>[1];
type Handler = (msg: KernelMessage.IMessage) => unknown;

/** Call it before a widget manager takes up the connection. */
export function restoreWidgetsPromptly(kernel: Kernel.IKernelConnection): void {
  let controlId: string | null = null;
  wrapMethod(
    kernel,
    'KernelConnection',
    'createComm',
    create => (target, id) => {
      const comm = create(target, id);
      if (target === CONTROL_TARGET) {
        controlId = comm.commId;
      } else if (target === WIDGET_TARGET) {
        holdUntilHandled(comm, 'onMsg');
        holdUntilHandled(comm, 'onClose');
      }
      return comm;
    }
  );

  // A new connection holds its messages for 3 s, unless the kernel answers it sooner.
  const hurry = (): void =>
    sendAhead(
      kernel,
      ({ content }) => 'comm_id' in content && content.comm_id === controlId
    );
  kernel.connectionStatusChanged.connect(hurry);
  kernel.anyMessage.connect((_, { direction, msg }) => {
    if (direction === 'send' && msg.header.msg_type.startsWith('comm_')) {
      hurry();
    }
  });

  leaveToAnswer(kernel, () => !!controlId && kernel.hasComm(controlId));
}

/** A model listens to its comm only once its class has loaded, and would miss all until then. */
function holdUntilHandled(comm: Kernel.IComm, name: 'onMsg' | 'onClose'): void {
  const waiting: KernelMessage.IMessage[] = [];
  let handler: Handler | null = null;
  const release = (): void =>
    waiting.splice(0).forEach(msg => void handler!(msg));
  const receive: Handler = msg => {
    if (handler) {
      release();
      return handler(msg);
    }
    return waiting.push(msg) > MAX_WAITING && waiting.shift();
  };
  comm[name] = msg => receive(msg) as void;
  Object.defineProperty(comm, name, {
    configurable: true,
    get: () => receive,
    set: (value: Handler) => {
      handler = value;
      // The model sets it from its constructor.
      queueMicrotask(release);
    }
  });
}

/**
 * A new model may name older ones, which the page lacks until it is answered. Opening
 * it would hold that answer back for 2 s and then fail, and the answer includes it.
 */
function leaveToAnswer(
  kernel: Kernel.IKernelConnection,
  awaitsAnswer: () => boolean
): void {
  const lacksModels = ({ content }: KernelMessage.ICommOpenMsg): boolean =>
    [...JSON.stringify(content.data).matchAll(REFERENCE)].some(
      ([, id]) => !kernel.hasComm(id)
    );
  const wrapped = new WeakMap<OnOpen, OnOpen>();
  const owner = 'KernelConnection';
  wrapMethod(kernel, owner, 'registerCommTarget', add => (target, onOpen) => {
    if (target === WIDGET_TARGET) {
      wrapped.set(onOpen, (comm, msg) =>
        awaitsAnswer() && lacksModels(msg) ? comm.dispose() : onOpen(comm, msg)
      );
    }
    add(target, wrapped.get(onOpen) ?? onOpen);
  });
  wrapMethod(
    kernel,
    owner,
    'removeCommTarget',
    remove => (target, onOpen) => remove(target, wrapped.get(onOpen) ?? onOpen)
  );
}
