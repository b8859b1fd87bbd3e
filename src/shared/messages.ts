/** Builds and copies kernel messages. */
import { KernelMessage } from '@jupyterlab/services';

/** Calls `createMessage` for a type that is only known at run time. */
export function makeMessage<Message extends KernelMessage.IMessage>(
  options: { msgType: string; content: object } & Omit<
    KernelMessage.IOptions<KernelMessage.Message>,
    'msgType' | 'content'
  >
): Message {
  const create = KernelMessage.createMessage as (options: unknown) => Message;
  return create(options);
}

/** Returns a message whose parent is `parent`, as the kernel would send it. */
export function makeChild<Message extends KernelMessage.IMessage>(
  parent: KernelMessage.IMessage,
  channel: KernelMessage.Channel,
  msgType: string,
  content: object
): Message {
  const { header } = parent;
  return makeMessage({
    channel,
    msgType,
    content,
    session: header.session,
    parentHeader: header
  });
}

/** Returns a deep copy, apart from the buffers, which are shared. */
export function copyOf<Message extends KernelMessage.IMessage>(
  message: Message
): Message {
  const { buffers, ...json } = message;
  return { ...JSON.parse(JSON.stringify(json)), buffers };
}
