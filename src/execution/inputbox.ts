import type { CodeCell } from '@jupyterlab/cells';
import type { Stdin } from '@jupyterlab/outputarea';
import type { KernelMessage } from '@jupyterlab/services';
import { Signal } from '@lumino/signaling';
import type { Widget } from '@lumino/widgets';
import { type ExecutionState, isActive } from '../model/types';
import type { Run } from './run';

/**
 * Keeps the stock input box of a run there exactly while the kernel waits.
 * JupyterLab drops it with the output, and leaves it when the answer comes from elsewhere.
 */
export class InputBox {
  constructor(
    readonly cell: CodeCell,
    private _run: Run
  ) {
    cell.outputArea.inputRequested.connect(this._onShown, this);
  }

  update(state: ExecutionState): void {
    const wasAsking = this._state === 'input';
    this._state = state;
    if (state === 'input') {
      this._restore();
    } else if (wasAsking || !isActive(state)) {
      // The box itself may have taken the answer, which it says a moment later.
      window.setTimeout(() => this._remove());
    }
    if (!isActive(state)) {
      Signal.clearData(this);
    }
  }

  private _onShown(_: unknown, stdin: unknown): void {
    const { parent: box, value } = stdin as Stdin;
    this._box?.dispose();
    this._box = box;
    this._question = this._run.question;
    const release = (): void => {
      this._box = this._box === box ? null : this._box;
    };
    void value.then(release);
    box?.disposed.connect(() => {
      release();
      queueMicrotask(() => this._restore());
    }, this);
  }

  private _restore(): void {
    const { question, future } = this._run;
    const isLost = !this._box && question && question === this._question;
    if (isLost && this._state === 'input' && !this.cell.isDisposed) {
      void future.onStdin(question);
    }
  }

  private _remove(): void {
    if (this._box && this._state !== 'input') {
      this._box.dispose();
      this._run.removeInputGuard();
    }
  }

  private _box: Widget | null = null;
  private _question: KernelMessage.IInputRequestMsg | null = null;
  private _state: ExecutionState = 'queued';
}
