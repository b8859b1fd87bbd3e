import type { Kernel, KernelMessage } from '@jupyterlab/services';
import type { TranslationBundle } from '@jupyterlab/translation';
import { wrapKernelMethod } from '../compat/kernel';
import { isActive } from '../model/types';
import type { PaintScheduler } from '../output/paintscheduler';
import { Disposable } from '../shared/disposable';
import type { Run } from './run';

/**
 * Passes what happens on one kernel connection to its unfinished runs, until the
 * connection is disposed.
 */
export class KernelRuns extends Disposable {
  constructor(
    kernel: Kernel.IKernelConnection,
    private _scheduler: PaintScheduler,
    private _trans: TranslationBundle
  ) {
    super();
    kernel.anyMessage.connect(this._onMessage, this);
    kernel.statusChanged.connect(this._onStatus, this);
    kernel.disposed.connect(() => {
      this._endAll('lost', _trans.__('This page left the kernel'));
      this.dispose();
    }, this);
    // Note interrupts as they are sent: if a cell catches one, its reply shows no trace of it.
    wrapKernelMethod(kernel, 'interrupt', interrupt => () => {
      for (const run of this._runs.values()) {
        if (run.state !== 'queued') {
          run.noteStop('interrupted');
        }
      }
      return interrupt();
    });
  }

  /** The milliseconds since the last message from the kernel. */
  get silence(): number {
    return performance.now() - this._lastMessageAt;
  }

  add(run: Run): void {
    this._runs.set(run.future.msg.header.msg_id, run);
  }

  private _onMessage(
    _: unknown,
    { msg, direction }: Kernel.IAnyMessageArgs
  ): void {
    if (direction === 'recv') {
      this._receive(msg);
    } else if (msg.header.msg_type === 'input_reply') {
      [...this._runs.values()].find(run => run.question)?.answered();
    }
  }

  private _receive(msg: KernelMessage.IMessage): void {
    const trans = this._trans;
    this._lastMessageAt = performance.now();
    const id =
      (msg.parent_header as KernelMessage.IHeader | null)?.msg_id ?? '';
    const run = this._runs.get(id);
    run?.receive(msg);
    if (run && !isActive(run.state)) {
      this._runs.delete(id);
      this._noteEnd(run);
    }
    const { execution_state } = (msg as KernelMessage.IStatusMsg).content;
    if (msg.header.msg_type === 'shutdown_reply') {
      this._endAll(
        'interrupted',
        trans.__('The kernel was shut down or restarted')
      );
    } else if (execution_state === 'restarting') {
      this._endAll(
        'died',
        trans.__('The kernel process ended, and is restarting')
      );
    }
  }

  private _onStatus(_: unknown, status: KernelMessage.Status): void {
    if (status === 'restarting') {
      this._endAll('interrupted', this._trans.__('The kernel was restarted'));
    } else if (status === 'dead') {
      this._endAll('interrupted', this._trans.__('The kernel was shut down'));
    }
  }

  /** Ends the running cell with `state`, and skips those queued behind it. */
  private _endAll(state: 'interrupted' | 'died' | 'lost', cause: string): void {
    this._scheduler.flush();
    [...this._runs.values()].forEach((run, index) => {
      // The first cell may have killed its kernel before `busy` was sent.
      const isHit =
        state === 'lost' ||
        run.state !== 'queued' ||
        (state === 'died' && !index);
      run.isAbandoned = state !== 'lost';
      run.end(isHit ? state : 'skipped', cause);
      this._noteEnd(run);
    });
    this._runs.clear();
  }

  /** Notes which ending skipped a run. A kernel answers in order, so it is the last bad one before it. */
  private _noteEnd(run: Run): void {
    if (run.state === 'skipped') {
      run.update({ skipped_by: this._lastEnding });
    } else {
      this._lastEnding = run.state === 'done' ? null : run.execution.id;
    }
  }

  private _lastEnding: string | null = null;
  private _lastMessageAt = 0;
  /** The unfinished runs by request id, in the order they were sent. */
  private _runs = new Map<string, Run>();
}
