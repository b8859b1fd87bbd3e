import type { KernelMessage } from '@jupyterlab/services';
import { UUID } from '@lumino/coreutils';
import { isStream, type Message, withText } from './coalescer';
import { cutBefore, growth, squashRedraws } from './text';

const TAIL = 10_000;

/**
 * Applies the setting `maxOutputSize` to a cell's text. Past it, one display
 * states the gap and holds the live tail. Errors and results still pass.
 */
export class TextLimit {
  constructor(
    private _limit: number,
    private _describeGap: (omitted: number) => string
  ) {}

  /** Characters left out between head and tail. */
  omitted = 0;

  /** Returns the messages to show in place of this one. */
  apply(msg: Message): Message[] {
    if (msg.header.msg_type === 'clear_output') {
      this._size = this.omitted = 0;
      this._displayId = null;
      this._tail = '';
    }
    if (!isStream(msg)) {
      return [msg];
    }
    const { text } = msg.content;
    const room = Math.max(0, this._limit - this._size);
    this._size += growth(text);
    if (this._size <= this._limit) {
      return [msg];
    }
    const head = text.slice(
      0,
      text.lastIndexOf('\n', room) + 1 || cutBefore(text, room)
    );
    return this._displayId || !head
      ? [this._showTail(msg, text)]
      : [withText(msg, head), this._showTail(msg, text.slice(head.length))];
  }

  private _showTail(msg: Message, text: string): Message {
    const all = this._tail + text;
    let start = 0;
    if (all.length > TAIL) {
      const excess = all.length - TAIL;
      start =
        all.slice(0, -1).indexOf('\n', excess) + 1 || cutBefore(all, excess);
    }
    this.omitted += start;
    this._tail = all.slice(start);
    const type = this._displayId ? 'update_display_data' : 'display_data';
    this._displayId ??= UUID.uuid4();
    const gap = this.omitted ? `${this._describeGap(this.omitted)}\n` : '';
    const content: KernelMessage.IDisplayDataMsg['content'] = {
      data: { 'text/plain': gap + squashRedraws(this._tail) },
      metadata: {},
      transient: { display_id: this._displayId }
    };
    return { ...msg, header: { ...msg.header, msg_type: type }, content };
  }

  private _displayId: string | null = null;
  private _size = 0;
  private _tail = '';
}
