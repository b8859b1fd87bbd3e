import type { Kernel } from '@jupyterlab/services';
import { isActive } from '../../model/types';
import type { Run } from '../run';

const INTERRUPTS = 3;
const INTERRUPT_INTERVAL = 3000;
/** Longer delays overflow a browser's timer. */
const MAX_DELAY = 2 ** 31 - 1;

/** Enforces one run's deadline from the page, where there is no server half. */
export class Deadline {
  constructor(
    private _run: Run,
    private _kernel: Kernel.IKernelConnection
  ) {}

  /** Call it when the run starts or ends, or its timeout moves. */
  update(): void {
    const { state, started_at, timeout, deadline_at } = this._run.execution;
    if (!isActive(state)) {
      window.clearTimeout(this._timer);
      return;
    }
    if (this._interrupts) {
      return;
    }
    window.clearTimeout(this._timer);
    const due =
      started_at && timeout ? Date.parse(started_at) + timeout * 1000 : null;
    const shown = due === null ? null : new Date(due).toISOString();
    if (shown !== deadline_at) {
      this._run.update({ deadline_at: shown });
    }
    if (due !== null) {
      this._timer = window.setTimeout(
        () => (Date.now() < due ? this.update() : this.stop('timeout')),
        Math.min(MAX_DELAY, due - Date.now())
      );
    }
  }

  /** Interrupts the run, and tells if it is seen to ignore that. */
  stop(reason: 'timeout' | 'interrupted'): void {
    this._interrupts = 0;
    this._run.noteStop(reason);
    this._interrupt();
  }

  private _interrupt(): void {
    window.clearTimeout(this._timer);
    if (this._interrupts++ === INTERRUPTS) {
      this._run.update({ unresponsive: true });
      return;
    }
    this._timer = window.setTimeout(
      () => this._interrupt(),
      INTERRUPT_INTERVAL
    );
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

  /** A top-level `await` notices an interrupt only when the kernel's loop next wakes. */
  private async _wake(): Promise<void> {
    if (isActive(this._run.state)) {
      await this._kernel.requestKernelInfo();
    }
  }

  private _interrupts = 0;
  private _timer = 0;
}
