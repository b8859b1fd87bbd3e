import type { Kernel } from '@jupyterlab/services';
import { Poll } from '@lumino/polling';
import type { Run } from '../execution/run';
import { isActive } from '../model/types';
import { Disposable } from '../shared/disposable';
import { Timer } from '../shared/timer';

const INTERRUPTS = 3;
const INTERRUPT_INTERVAL = 3000;

/** Enforces one run's deadline from the page, where there is no server half. */
export class Deadline extends Disposable {
  constructor(
    private _run: Run,
    private _kernel: Kernel.IKernelConnection
  ) {
    super();
  }

  /** Schedules the deadline anew. Call it when the run starts or ends, or its timeout changes. */
  update(): void {
    const { state, started_at, timeout, deadline_at } = this._run.execution;
    if (!isActive(state)) {
      this.dispose();
      return;
    }
    if (this._interrupts) {
      return;
    }
    this._expiry.stop();
    const due =
      started_at && timeout ? Date.parse(started_at) + timeout * 1000 : null;
    const shown = due === null ? null : new Date(due).toISOString();
    if (shown !== deadline_at) {
      this._run.update({ deadline_at: shown });
    }
    if (due !== null) {
      this._due = due;
      this._expiry.start(Math.min(Poll.MAX_INTERVAL, due - Date.now()));
    }
  }

  /** Interrupts the run, and marks it unresponsive if it goes on regardless. */
  stop(reason: 'timeout' | 'interrupted'): void {
    this._interrupts = 0;
    this._run.noteStop(reason);
    this._interrupt();
  }

  private _interrupt(): void {
    this._expiry.stop();
    if (this._interrupts++ === INTERRUPTS) {
      this._run.update({ unresponsive: true });
      return;
    }
    this._retry.start(INTERRUPT_INTERVAL);
    // A person's Stop is sent once, as in stock: the cell may be saving a checkpoint.
    if (this._interrupts > 1 && this._run.stopReason !== 'timeout') {
      return;
    }
    this._kernel
      .interrupt()
      .then(() => this._wake())
      .catch(error =>
        console.warn('Vigil could not interrupt the kernel.', error)
      );
  }

  /** Wakes the kernel's event loop, since a top-level `await` notices an interrupt only then. */
  private async _wake(): Promise<void> {
    if (isActive(this._run.state)) {
      await this._kernel.requestKernelInfo();
    }
  }

  private _interrupts = 0;
  private _due = 0;
  /** Fires at the deadline, or earlier to be set again if that is beyond the range of a browser's timer. */
  private _expiry = this.own(
    new Timer(() =>
      Date.now() < this._due ? this.update() : this.stop('timeout')
    )
  );
  private _retry = this.own(new Timer(() => this._interrupt()));
}
