import type { Kernel, KernelMessage } from '@jupyterlab/services';
import { Coalescer, hasEffects, isOutput, type Message } from './coalescer';
import type { TextLimit } from './limit';
import type { Pacer } from './pacer';

export type Future = Kernel.IShellFuture<
  KernelMessage.IExecuteRequestMsg,
  KernelMessage.IExecuteReplyMsg
>;

/**
 * Whoever waits for `idle` expects all output, and a comm's target may be
 * registered by the renderer of an output before it.
 */
const AFTER_OUTPUT = ['status', 'comm_open'];

/** Stands between a future and its output area, and lets output through at the page's pace. */
export class OutputGate {
  constructor(
    private _future: Future,
    private _options: OutputGate.IOptions
  ) {}

  /** What a message hook should return for this message. */
  hook(msg: Message): boolean | Promise<boolean> {
    const { pacer, coalesce, limit } = this._options;
    if (!isOutput(msg)) {
      const waits = AFTER_OUTPUT.includes(msg.header.msg_type);
      return (waits && pacer.drain()?.then(() => true)) || true;
    }
    if (this._isClosed) {
      return false;
    }
    const messages = limit?.apply(msg) ?? [msg];
    if (!coalesce && messages[0] === msg) {
      return true;
    }
    messages.forEach(each => this._waiting.push(each));
    pacer.request(this._paint);
    if (!coalesce) {
      pacer.flush();
    }
    // A script never waits, so nothing overtakes, clears or replaces it before it has run.
    return (hasEffects(msg) && pacer.drain()?.then(() => false)) || false;
  }

  /** Drops what waits, as when the user clears the cell. */
  discard(): void {
    this._waiting = new Coalescer();
  }

  /** From now on the future shows nothing: someone else does. Widgets still hear it. */
  close(): void {
    this._isClosed = true;
    this.discard();
    this._future.onReply = this._future.onStdin = () => undefined;
  }

  private _paint = (until: number): boolean => {
    do {
      const msg = this._waiting.shift();
      if (msg) {
        void this._future.onIOPub?.(msg);
      }
    } while (!this._waiting.isEmpty && performance.now() < until);
    return this._waiting.isEmpty;
  };

  private _isClosed = false;
  private _waiting = new Coalescer();
}

export namespace OutputGate {
  export interface IOptions {
    pacer: Pacer;
    coalesce: boolean;
    limit: TextLimit | null;
  }
}
