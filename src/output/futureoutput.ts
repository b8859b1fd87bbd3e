import type { Kernel, KernelMessage } from '@jupyterlab/services';
import { Coalescer, hasEffects, isOutput, type Message } from './coalescer';
import type { PaintScheduler } from './paintscheduler';
import type { TextLimit } from './textlimit';

export type Future = Kernel.IShellFuture<
  KernelMessage.IExecuteRequestMsg,
  KernelMessage.IExecuteReplyMsg
>;

/**
 * Messages that must wait for earlier output to be painted. Whoever awaits `idle`
 * expects all output, and an output's renderer may register a comm's target.
 */
const AFTER_OUTPUT = ['status', 'comm_open'];

/**
 * Output that reaches a cell through its future: merges the messages, and passes
 * them on at the scheduler's pace.
 */
export class FutureOutput {
  constructor(
    private _future: Future,
    private _options: FutureOutput.IOptions
  ) {}

  /** Handles a message as the future's hook. Returns whether JupyterLab should handle it too. */
  hook(msg: Message): boolean | Promise<boolean> {
    const { scheduler, coalesce, limit } = this._options;
    if (!isOutput(msg)) {
      const waits = AFTER_OUTPUT.includes(msg.header.msg_type);
      return (waits && scheduler.drain()?.then(() => true)) || true;
    }
    if (this._isClosed) {
      return false;
    }
    const messages = limit?.apply(msg) ?? [msg];
    if (!coalesce && messages[0] === msg) {
      return true;
    }
    messages.forEach(each => this._waiting.push(each));
    scheduler.request(this._paint);
    if (!coalesce) {
      scheduler.flush();
    }
    // Paint a script right away, so that no later message clears or replaces it before it has run.
    return (hasEffects(msg) && scheduler.drain()?.then(() => false)) || false;
  }

  /** Drops the output that waits to be painted, as when the user clears the cell. */
  discard(): void {
    this._waiting = new Coalescer();
  }

  /** Stops showing the future's output, for good. Widgets still receive its messages. */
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

export namespace FutureOutput {
  export interface IOptions {
    scheduler: PaintScheduler;
    coalesce: boolean;
    limit: TextLimit | null;
  }
}
