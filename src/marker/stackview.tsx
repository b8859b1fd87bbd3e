import type { TranslationBundle } from '@jupyterlab/translation';
import { Poll } from '@lumino/polling';
import { Signal } from '@lumino/signaling';
import React from 'react';
import { Stack } from '../inspection/stack';
import type { IFrame, IStackRecord } from '../server/protocol';
import { messageOf } from '../shared/errors';
import { UnderView } from './underview';

/** How often the stack of a running cell is fetched, in milliseconds. */
const INTERVAL = 1500;

/** The stack of one execution, under its marker. */
export class StackView extends UnderView {
  constructor(private _options: StackView.IOptions) {
    super('jp-Vigil-stack');
    this._poll = new Poll({
      factory: () => this._fetch(),
      frequency: { interval: INTERVAL, backoff: false }
    });
  }

  /** Emitted when a cell's frame is clicked. */
  readonly frameChosen = new Signal<this, IFrame>(this);

  override dispose(): void {
    this._poll.dispose();
    super.dispose();
  }

  protected render(): JSX.Element {
    const { lineOf, trans } = this._options;
    const stack = this._stack;
    if (!stack) {
      return <p>{this._error ?? trans.__('Looking…')}</p>;
    }
    const { frames, exact, last_words } = stack;
    return (
      <>
        {!frames.length && (
          <p>{trans.__('It is not known where this cell is.')}</p>
        )}
        {frames.length > 0 && !exact && (
          <p>{trans.__('As last seen, a moment before the end:')}</p>
        )}
        <Stack
          stack={stack}
          trans={trans}
          lineOf={lineOf}
          goTo={frame => this.frameChosen.emit(frame)}
        />
        {last_words && <p>{trans.__('The kernel’s last words:')}</p>}
        {last_words && <pre>{last_words}</pre>}
      </>
    );
  }

  private async _fetch(): Promise<void> {
    const isLast = !this._options.isActive();
    try {
      this._stack = await this._options.fetch();
      if (isLast) {
        void this._poll.stop();
      }
    } catch (error) {
      [this._stack, this._error] = [null, messageOf(error)];
    }
    if (!this.isDisposed) {
      this.update();
    }
  }

  private _error: string | null = null;
  private _poll: Poll;
  private _stack: IStackRecord | null = null;
}

export namespace StackView {
  export interface IOptions {
    /** Returns the frame's present line in its cell, or null if it cannot be found. */
    lineOf(frame: IFrame): number | null;
    fetch(): Promise<IStackRecord>;
    isActive(): boolean;
    trans: TranslationBundle;
  }
}
