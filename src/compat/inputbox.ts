import type { CodeCell } from '@jupyterlab/cells';
import type { Stdin } from '@jupyterlab/outputarea';
import type { KernelMessage } from '@jupyterlab/services';
import type { Widget } from '@lumino/widgets';
import { type ExecutionState, isActive } from '../model/types';
import type { Future } from '../output/futureoutput';
import { Disposable } from '../shared/disposable';
import { sleep } from '../shared/timer';
import { expectPart } from './patch';
import { restoreDraft } from './promptdraft';

/** What an input box needs of the run that asks for input. */
export interface IPromptingRun {
  readonly future: Pick<Future, 'onStdin'>;
  readonly question: KernelMessage.IInputRequestMsg | null;
  removeInputGuard(): void;
}

/**
 * Keeps JupyterLab's input box in a cell exactly while the kernel waits for input.
 * JupyterLab removes it when the output is cleared, and keeps it when the answer
 * comes from elsewhere.
 */
export class InputBox extends Disposable {
  constructor(
    readonly cell: CodeCell,
    private _run: IPromptingRun
  ) {
    super();
    cell.outputArea.inputRequested.connect(this._onShown, this);
  }

  update(state: ExecutionState): void {
    const wasAsking = this._state === 'input';
    this._state = state;
    if (state === 'input') {
      this._restore();
    } else if (wasAsking || !isActive(state)) {
      // If the answer was typed into this box, it removes itself a moment later.
      void sleep().then(() => this._remove());
    }
    if (!isActive(state)) {
      this.dispose();
    }
  }

  private _onShown(_: unknown, stdin: unknown): void {
    const { parent: box, value } = stdin as Stdin;
    if (!expectPart(!!box && !!value, 'Stdin.parent and Stdin.value')) {
      return;
    }
    this._box?.dispose();
    this._box = box;
    const { question } = this._run;
    if (question?.header.msg_id === this._question?.header.msg_id) {
      restoreDraft(this.cell, box!.node);
    }
    this._question = question;
    const release = (): void => {
      this._box = this._box === box ? null : this._box;
    };
    void value.then(release);
    box!.disposed.connect(() => {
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
