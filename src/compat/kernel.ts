/** Patches of a kernel connection other than `requestExecute`, and its queue of unsent messages. */
import type { Kernel, KernelMessage } from '@jupyterlab/services';
import { expectPart, wrapMethod } from './patch';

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
