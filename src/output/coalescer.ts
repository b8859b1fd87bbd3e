import type { KernelMessage } from '@jupyterlab/services';
import { cutBefore, squashRedraws } from './text';

export type Message = KernelMessage.IIOPubMessage;
type Stream = KernelMessage.IStreamMsg;

/**
 * The most text that one message hands to the output area, which reads it line
 * by line and then compares all of its text with what it had.
 */
const PIECE_SIZE = 1024 * 1024;
const PIECE_LINES = 25_000;
const SHOWN = ['stream', 'display_data', 'execute_result', 'error'];
const OUTPUT = [...SHOWN, 'update_display_data', 'clear_output'];

export function isOutput(msg: Message): boolean {
  return OUTPUT.includes(msg.header.msg_type);
}

export function isStream(msg: Message | undefined): msg is Stream {
  return (
    msg?.header.msg_type === 'stream' &&
    typeof (msg as Stream).content.text === 'string'
  );
}

export function withText(msg: Stream, text: string): Stream {
  return { ...msg, content: { ...msg.content, text } };
}

/** Returns whether showing the message runs a script, which later messages may rely on. */
export function hasEffects(msg: Message): boolean {
  const { data } = (msg as KernelMessage.IDisplayDataMsg).content;
  return Object.entries(data ?? {}).some(
    ([type, value]) =>
      type.includes('javascript') ||
      (/^text\/(html|markdown)$/.test(type) && /<script/i.test(String(value)))
  );
}

function pieceLength(text: string): number {
  let end = 0;
  for (let lines = 0; lines < PIECE_LINES && end < text.length; lines++) {
    end = text.indexOf('\n', end) + 1 || text.length;
  }
  return cutBefore(text, Math.min(end, PIECE_SIZE));
}

/** Turns output messages into fewer that leave an output area the same. */
export class Coalescer {
  get isEmpty(): boolean {
    return !this._queue.length && !this._updates.size;
  }

  push(msg: Message): void {
    const last = this._queue.at(-1);
    if (msg.header.msg_type === 'update_display_data') {
      const { transient } = (msg as KernelMessage.IDisplayDataMsg).content;
      this._updates.set(transient?.display_id, msg);
    } else if (msg.header.msg_type === 'clear_output') {
      this._queue.push(msg);
      if (!(msg as KernelMessage.IClearOutputMsg).content.wait) {
        this._dropCleared();
      }
    } else if (
      isStream(msg) &&
      isStream(last) &&
      last.content.name === msg.content.name
    ) {
      this._queue.pop();
      this._queue.push(withText(last, last.content.text + msg.content.text));
    } else {
      if (last?.header.msg_type === 'clear_output') {
        this._dropCleared();
      }
      this._queue.push(msg);
    }
  }

  /** Removes and returns the next message to show. Updates come last, when their displays exist. */
  shift(): Message | undefined {
    const msg = this._queue.shift();
    if (!msg) {
      const [id, update] = this._updates.entries().next().value ?? [];
      this._updates.delete(id);
      return update;
    }
    if (!isStream(msg)) {
      return msg;
    }
    const { text } = msg.content;
    const cut = pieceLength(text);
    if (cut < text.length) {
      this._queue.unshift(withText(msg, text.slice(cut)));
    }
    return withText(msg, squashRedraws(text.slice(0, cut)));
  }

  /** Drops all that comes before the `clear_output` at the end of the queue. */
  private _dropCleared(): void {
    this._queue = this._queue.slice(-1);
  }

  private _queue: Message[] = [];
  private _updates = new Map<string | undefined, Message>();
}
