import { type Kernel, KernelMessage } from '@jupyterlab/services';
import { KernelShellFutureHandler } from '@jupyterlab/services/lib/kernel/future';
import { makeChild } from '../shared/messages';

type Request = KernelMessage.IExecuteRequestMsg;
type Reply = KernelMessage.IExecuteReplyMsg;

/**
 * The future that a caller holds while middleware sends none, one or several
 * real requests for it. The caller sees one `busy`, one reply and one `idle`.
 *
 * JupyterLab does not export the base class. Vigil bundles a copy, so a change
 * to it breaks Vigil's build and not the user's page.
 */
export class ProxyFuture extends KernelShellFutureHandler<Request, Reply> {
  constructor(
    request: Request,
    disposeOnDone: boolean,
    kernel: Kernel.IKernelConnection
  ) {
    super(() => undefined, request, true, disposeOnDone, kernel);
  }

  /** The first real request once there is one, since callers look up hooks by its id. */
  override get msg(): Request {
    return this._parts[0]?.msg ?? super.msg;
  }

  /** Keeps a real request's future alive as long as this one, so that late output still arrives. */
  adopt(part: Kernel.IShellFuture<Request, Reply>): void {
    this._parts.push(part);
  }

  /** Hands messages to the caller one at a time, as a connection does. */
  deliver(message: KernelMessage.IMessage): Promise<void> {
    if (KernelMessage.isStatusMsg(message)) {
      const idle = message.content.execution_state === 'idle';
      if (idle || this._busy) {
        return Promise.resolve();
      }
      this._busy = true;
    }
    return this._enqueue(message);
  }

  finish(reply: Reply): void {
    void this.deliver(this._statusMessage('busy'));
    void this._enqueue({
      ...reply,
      channel: 'shell',
      parent_header: this.msg.header
    });
    void this._enqueue(this._statusMessage('idle'));
  }

  override dispose(): void {
    super.dispose();
    this._parts.forEach(part => part.dispose());
  }

  private _statusMessage(state: KernelMessage.Status): KernelMessage.IMessage {
    return makeChild(this.msg, 'iopub', 'status', { execution_state: state });
  }

  private _enqueue(message: KernelMessage.IMessage): Promise<void> {
    this._delivered = this._delivered
      .then(() => (this.isDisposed ? undefined : this.handleMsg(message)))
      .catch(console.error);
    return this._delivered;
  }

  private _busy = false;
  private _delivered = Promise.resolve();
  private _parts: Kernel.IShellFuture<Request, Reply>[] = [];
}
