/**
 * Lets ipywidgets restore its models while the kernel is busy and the server answers in its place. The
 * request is sent early, early messages are held, and incomplete models are left to the answer.
 */
import type { Kernel, KernelMessage } from '@jupyterlab/services';
import { sendAhead } from './kernel';
import { wrapMethod } from './patch';

const WIDGET_TARGET = 'jupyter.widget';
const CONTROL_TARGET = 'jupyter.widget.control';
const REFERENCE = /"IPY_MODEL_([^"\\]+)"/g;
/** The most messages that are held for one model. */
const MAX_WAITING = 10_000;

type OnOpen = Parameters<Kernel.IKernelConnection['registerCommTarget']>[1];
type Handler = (msg: KernelMessage.IMessage) => unknown;

/** Applies these patches to a connection. Call it before a widget manager uses the connection. */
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

  // Send the request early: a new connection holds its messages for 3 s while the kernel is busy.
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

/** Holds a comm's messages until it has a handler. A model listens only once its class has loaded. */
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
      // Release them later, since the model sets its handler while it is still being constructed.
      queueMicrotask(release);
    }
  });
}

/**
 * Ignores a new model that refers to models which the page is still waiting for. Opening it would
 * delay the answer by 2 s and then fail, and the answer includes it anyway.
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
