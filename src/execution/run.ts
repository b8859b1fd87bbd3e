import { type Kernel, KernelMessage } from '@jupyterlab/services';
import type { TranslationBundle } from '@jupyterlab/translation';
import { Signal } from '@lumino/signaling';
import { formatDuration } from '../model/format';
import { type ExecutionState, type IExecution, isActive } from '../model/types';
import { isOutput, isStream, type Message } from '../output/coalescer';
import { type Future, FutureOutput } from '../output/futureoutput';
import { copySlice, lastLine } from '../output/text';
import type { ProgressReader } from '../progress/reader';

/** How many characters of the latest text are kept, to find its last line. */
const RECENT_TEXT = 2000;

/**
 * One `execute_request` that this page sent: its future, and its state as the
 * kernel's messages show it.
 */
export class Run {
  constructor(
    readonly future: Future,
    private _options: Run.IOptions
  ) {
    this._execution = _options.execution;
    this.output = new FutureOutput(future, _options.output);
    future.registerMessageHook(msg => this._hook(msg));
    future.done.then(
      () => this._settle('done'),
      () => this._settle('disposed')
    );
  }

  readonly output: FutureOutput;
  /** Emitted when its state changes, and for each output, so listeners should throttle it. */
  readonly changed = new Signal<this, void>(this);
  /** The state of its future, which is `done` once all of its output is in the cell. */
  futureState: 'pending' | 'done' | 'disposed' = 'pending';
  /** Why it is being interrupted, if it is. */
  stopReason: 'timeout' | 'interrupted' | null = null;
  /** The prompt that this page has yet to answer. */
  question: KernelMessage.IInputRequestMsg | null = null;
  /** How many prompts this page has answered. */
  answers = 0;
  /** Whether a restart or death of the kernel cut it off. */
  isAbandoned = false;
  /** Whether its future gets every message. False after a lost connection, or a move of its cell. */
  isReliable = true;

  get state(): ExecutionState {
    return this._execution.state;
  }

  get stopsOnError(): boolean {
    return this.future.msg.content.stop_on_error === true;
  }

  /** The milliseconds since the kernel's last message, or null once the run has ended. */
  get silence(): number | null {
    return isActive(this.state) ? this._options.silence() : null;
  }

  /** Its record, built from the kernel's messages alone. */
  get execution(): IExecution {
    const { progress, output } = this._options;
    return {
      ...this._execution,
      last_line: lastLine(this._recentText),
      last_output_at: this._lastOutput
        ? new Date(this._lastOutput).toISOString()
        : null,
      progress: progress.current(performance.now() / 1000),
      omitted: output.limit?.omitted ?? 0
    };
  }

  update(fields: Partial<IExecution>): void {
    this._execution = { ...this._execution, ...fields };
    this.changed.emit();
  }

  /** Records that an interrupt is being sent. A timeout takes precedence over a user's Stop. */
  noteStop(reason: 'timeout' | 'interrupted'): void {
    if (this.stopReason !== 'timeout') {
      this.stopReason = reason;
    }
    this.update({ stopping: true });
  }

  /** Lets JupyterLab run cells again: it refuses to while it believes that a prompt is open. */
  removeInputGuard(): void {
    this._options.kernel.removeInputGuard();
  }

  /** Forgets a prompt that was answered by another way than through its future. */
  dropQuestion(): void {
    this.question = null;
    // JupyterLab sets its guard some time after the prompt has come, so once is not enough.
    if (this._hasUnansweredPrompt && this.futureState === 'pending') {
      this.removeInputGuard();
    }
  }

  reportProgress(
    done: number,
    total: number | null,
    label: string | null
  ): void {
    this._options.progress.report(done, total, label, performance.now() / 1000);
    this.changed.emit();
  }

  /** Handles a message straight from the connection, even after the future is disposed. */
  receive(msg: KernelMessage.IMessage): void {
    // Paint waiting output first: a prompt or a pager goes below what was printed before it.
    const { payload } = msg.content as KernelMessage.IExecuteReply;
    if (msg.channel === 'stdin' || payload?.length) {
      this._options.output.scheduler.flush();
    }
    if (!isActive(this.state)) {
      return;
    }
    if (KernelMessage.isStatusMsg(msg)) {
      if (msg.content.execution_state === 'busy' && this.state === 'queued') {
        this.update({ state: 'running', started_at: this._now() });
      }
    } else if (KernelMessage.isInputRequestMsg(msg)) {
      const { prompt: text, password } = msg.content;
      this.question = msg;
      this._hasUnansweredPrompt = true;
      this.update({ state: 'input', prompt: { text, password } });
    } else if (KernelMessage.isExecuteReplyMsg(msg)) {
      this._onReply(msg.content);
    } else if (msg.header.msg_type.endsWith('display_data')) {
      // Read displays here: an Output widget or another cell's future may take them before the hook.
      this._readProgress(msg);
    }
  }

  answered(): void {
    this._options.output.scheduler.flush();
    this.answers++;
    this._hasUnansweredPrompt = false;
    this.question = null;
    if (this.state === 'input') {
      this.update({ state: 'running', prompt: null });
    }
  }

  end(state: ExecutionState, cause: string | null): void {
    if (isActive(this.state)) {
      if (this.question) {
        this.removeInputGuard();
      }
      this.update({
        state,
        cause,
        ended_at: this._now(),
        deadline_at: null,
        prompt: null,
        stopping: false,
        unresponsive: false,
        ...(state === 'skipped' && { started_at: null })
      });
    }
  }

  private _hook(msg: Message): boolean | Promise<boolean> {
    const isDisplay = msg.header.msg_type.endsWith('display_data');
    const progressed = !isDisplay && this._readProgress(msg);
    const passes = this.output.hook(msg);
    if (isStream(msg)) {
      const text = copySlice(msg.content.text, -RECENT_TEXT);
      this._recentText = (this._recentText + text).slice(-RECENT_TEXT);
    }
    if (progressed || isOutput(msg)) {
      this._lastOutput = this._options.now();
      this.changed.emit();
    }
    return passes;
  }

  private _readProgress({ header, content }: KernelMessage.IMessage): boolean {
    return this._options.progress.feed(
      header.msg_type,
      content,
      performance.now() / 1000
    );
  }

  private _onReply(reply: KernelMessage.IExecuteReplyMsg['content']): void {
    const { trans } = this._options;
    this._execution = {
      ...this._execution,
      execution_count: reply.execution_count ?? null
    };
    if (this.stopReason === 'timeout') {
      const limit = formatDuration(this._execution.timeout ?? 0);
      this.end('timeout', trans.__('Passed its deadline of %1', limit));
    } else if (this.stopReason) {
      this.end('interrupted', trans.__('Stopped by the user'));
    } else if (reply.status === 'ok') {
      this.end('done', null);
    } else if (reply.status !== 'error') {
      this.end('skipped', trans.__('An earlier cell did not finish'));
    } else if (reply.ename === 'KeyboardInterrupt') {
      this.end('interrupted', trans.__('The kernel was interrupted'));
    } else {
      const detail = String(reply.evalue ?? '')
        .trim()
        .split('\n')[0];
      this.end(
        'error',
        lastLine([reply.ename, detail].filter(Boolean).join(': '))
      );
    }
  }

  private _settle(state: 'done' | 'disposed'): void {
    if (state === 'done' && this._hasUnansweredPrompt) {
      this.removeInputGuard();
    }
    this.futureState = state;
    this.changed.emit();
  }

  private _now(): string {
    return new Date(this._options.now()).toISOString();
  }

  private _execution: IExecution;
  private _hasUnansweredPrompt = false;
  private _lastOutput = 0;
  private _recentText = '';
}

export namespace Run {
  export interface IOptions {
    /** The execution as it was sent. */
    execution: IExecution;
    kernel: Kernel.IKernelConnection;
    output: FutureOutput.IOptions;
    progress: ProgressReader;
    /** Returns the time by the server's clock, in milliseconds. */
    now(): number;
    /** The milliseconds since any message came from the kernel. */
    silence(): number;
    trans: TranslationBundle;
  }
}
