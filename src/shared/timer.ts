import type { IDisposable } from '@lumino/disposable';
import { Poll } from '@lumino/polling';

/**
 * Calls a function once after a delay. Lumino's `Debouncer` and `Throttler` have
 * one fixed delay; this drives a `Poll` in the same way, with a delay for each start.
 */
export class Timer implements IDisposable {
  constructor(callback: () => void) {
    this._poll = new Poll({
      name: 'jupyterlab-vigil:Timer',
      auto: false,
      factory: async () => {
        this._isPending = false;
        try {
          callback();
        } catch (error) {
          // Log it, since the poll would swallow it.
          console.error(error);
        }
      },
      frequency: { backoff: false, interval: Poll.NEVER, max: Poll.NEVER },
      standby: 'never'
    });
  }

  get isDisposed(): boolean {
    return this._poll.isDisposed;
  }

  /** Whether it has been started and has not yet fired. */
  get isPending(): boolean {
    return this._isPending && !this.isDisposed;
  }

  /** Fires in `milliseconds`, in place of any time set before. */
  start(milliseconds: number): void {
    this._isPending = true;
    void this._poll.schedule({ interval: milliseconds, phase: 'started' });
  }

  stop(): void {
    if (this._isPending) {
      this._isPending = false;
      void this._poll.stop();
    }
  }

  dispose(): void {
    this.stop();
    this._poll.dispose();
  }

  private _isPending = false;
  private _poll: Poll;
}

/** Resolves after `milliseconds`, by default in the browser's next task. */
export function sleep(milliseconds = 0): Promise<void> {
  // eslint-disable-next-line no-restricted-globals -- Lumino has no plain wait, and there is nothing to cancel.
  return new Promise(resolve => setTimeout(resolve, milliseconds));
}

/** Calls back once no task waits for the main thread, or after `timeout` milliseconds. */
export function whenIdle(callback: () => void, timeout: number): void {
  // A hidden tab may get no idle time at all, and Safari cannot tell.
  if (document.hidden || typeof requestIdleCallback !== 'function') {
    void sleep(200).then(callback);
  } else {
    requestIdleCallback(callback, { timeout });
  }
}
