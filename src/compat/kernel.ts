/** Patches of a kernel connection other than `requestExecute`, and its queue of unsent messages. */
import type { Kernel, KernelMessage } from '@jupyterlab/services';
import { expectMethods, expectPart, wrapMethod } from './patch';

type Wrappable =
  'interrupt' | 'restart' | 'shutdown' | 'requestComplete' | 'requestInspect';

/** Wraps a request or action. A connection emits no signal that could delay or replace one. */
export function wrapKernelMethod<Name extends Wrappable>(
  kernel: Kernel.IKernelConnection,
  name: Name,
  wrap: (
    original: Kernel.IKernelConnection[Name]
  ) => Kernel.IKernelConnection[Name]
): void {
  wrapMethod(kernel, 'KernelConnection', name, wrap);
}

/** Returns the messages that a connection holds back until its kernel is ready. */
export function pendingMessages(
  kernel: Kernel.IKernelConnection
): KernelMessage.IMessage[] {
  const { _pendingMessages: messages } = kernel as {
    _pendingMessages?: KernelMessage.IMessage[];
  };
  return expectPart(
    Array.isArray(messages),
    'KernelConnection._pendingMessages'
  )
    ? messages!
    : [];
}

/** Sends the chosen messages among those that a connection holds back, if it is connected. */
export function sendAhead(
  kernel: Kernel.IKernelConnection,
  isChosen: (msg: KernelMessage.IMessage) => boolean
): void {
  const inner = kernel as unknown as {
    _sendMessage(msg: KernelMessage.IMessage, mayQueue: boolean): void;
  };
  if (!expectMethods(inner, 'KernelConnection', '_sendMessage')) {
    return;
  }
  const pending = pendingMessages(kernel);
  for (const msg of pending.filter(isChosen)) {
    try {
      inner._sendMessage(msg, false);
    } catch {
      // It is not connected, or its kernel is restarting.
      return;
    }
    pending.splice(pending.indexOf(msg), 1);
  }
}
