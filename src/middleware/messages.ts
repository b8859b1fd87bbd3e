import type { Kernel, KernelMessage } from '@jupyterlab/services';
import { DisposableDelegate, DisposableSet } from '@lumino/disposable';
import type { KernelConnections } from '../compat/connections';
import { BoundedMap } from '../shared/boundedmap';
import { copyOf, makeMessage } from '../shared/messages';
import type { IMessageDraft, IMessageFilter, IMessageStream } from '../tokens';

type Message = KernelMessage.IMessage;

/** How many unread messages are kept. Beyond that, the oldest are dropped. */
const CAPACITY = 10_000;

function matches(message: Message, filter: IMessageFilter): boolean {
  const among = (value: string, wanted?: string | readonly string[]): boolean =>
    wanted === undefined || [wanted].flat().includes(value);
  const parent = message.parent_header as Partial<KernelMessage.IHeader> | null;
  return (
    among(message.channel, filter.channel) &&
    among(message.header.msg_type, filter.type) &&
    among(parent?.msg_id ?? '', filter.parent)
  );
}

function transmit(
  kernel: Kernel.IKernelConnection,
  { channel, type, content, metadata, buffers, parent }: IMessageDraft
): Message {
  const message = makeMessage({
    channel,
    msgType: type,
    content,
    metadata,
    buffers,
    parentHeader: parent,
    session: kernel.clientId,
    username: kernel.username
  });
  const expectReply = type.endsWith('_request');
  if (channel === 'shell') {
    kernel.sendShellMessage(
      message as KernelMessage.IShellMessage,
      expectReply
    );
  } else if (channel === 'control') {
    kernel.sendControlMessage(
      message as KernelMessage.IControlMessage,
      expectReply
    );
  } else if (channel === 'stdin' && type === 'input_reply' && parent) {
    const reply = message as KernelMessage.IInputReplyMsg;
    kernel.sendInputReply(reply.content, reply.parent_header);
  } else {
    throw new TypeError(
      `Cannot send ${type} on "${channel}": use shell, control, or stdin with an input_reply and its parent.`
    );
  }
  return message;
}

/**
 * Returns a stream of the messages between this page and one kernel.
 * It listens on the page's
 * connections, and keeps one of its own only while there is no other.
 */
export function openMessages(
  connections: KernelConnections,
  id: string,
  filter: IMessageFilter = {}
): IMessageStream {
  const cleanup = new DisposableSet();
  const unread: Message[] = [];
  const waiting: (() => void)[] = [];
  /** Ids of messages already queued: every connection receives each IOPub message. */
  const seen = new BoundedMap<string, true>(CAPACITY);
  let dropped = 0;
  let failure: unknown;
  let connecting: Promise<Kernel.IKernelConnection> | null = null;

  const wake = (): void => waiting.splice(0).forEach(resume => resume());
  cleanup.add(new DisposableDelegate(wake));

  const receive = (_: unknown, { msg }: Kernel.IAnyMessageArgs): void => {
    if (!matches(msg, filter) || seen.has(msg.header.msg_id)) {
      return;
    }
    seen.set(msg.header.msg_id, true);
    if (unread.push(copyOf(msg)) > CAPACITY) {
      unread.shift();
      dropped++;
    }
    wake();
  };

  const connection = async (): Promise<Kernel.IKernelConnection> =>
    connections.find(id) ??
    (connecting ??= connections.connect(id).then(own => {
      connecting = null;
      if (cleanup.isDisposed) {
        own.dispose();
      }
      cleanup.add(own);
      return own;
    }));

  const replace = (closed: Kernel.IKernelConnection): void => {
    if (closed.status === 'dead') {
      cleanup.dispose();
    } else if (!cleanup.isDisposed) {
      connection().catch(() => cleanup.dispose());
    }
  };

  cleanup.add(
    connections.watch(kernel => {
      if (kernel.id === id) {
        kernel.anyMessage.connect(receive);
        kernel.disposed.connect(replace);
        cleanup.add(
          new DisposableDelegate(() => {
            kernel.anyMessage.disconnect(receive);
            kernel.disposed.disconnect(replace);
          })
        );
      }
    })
  );
  connection().catch(error => {
    failure = error;
    cleanup.dispose();
  });

  return {
    get dropped() {
      return dropped;
    },
    get isDisposed() {
      return cleanup.isDisposed;
    },
    dispose() {
      unread.length = 0;
      cleanup.dispose();
    },
    async send(draft) {
      if (cleanup.isDisposed) {
        throw failure ?? new Error('This message stream has ended.');
      }
      return transmit(await connection(), draft);
    },
    async *[Symbol.asyncIterator]() {
      try {
        while (unread.length || !cleanup.isDisposed) {
          if (unread.length) {
            yield unread.shift()!;
          } else {
            await new Promise<void>(resume => waiting.push(resume));
          }
        }
        if (failure) {
          throw failure;
        }
      } finally {
        cleanup.dispose();
      }
    }
  };
}
