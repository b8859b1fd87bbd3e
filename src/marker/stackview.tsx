import type { TranslationBundle } from '@jupyterlab/translation';
import { ReactWidget } from '@jupyterlab/ui-components';
import { Poll } from '@lumino/polling';
import { Signal } from '@lumino/signaling';
import React, { Fragment } from 'react';
import type { IFrame, IStackRecord } from '../server/protocol';
import { messageOf } from '../shared/errors';
import { groupFrames, libraryOf } from './frames';

/** How often the stack of a running cell is fetched, in milliseconds. */
const INTERVAL = 1500;

/** The stack of one execution, under its marker. */
export class StackView extends ReactWidget {
  constructor(private _options: StackView.IOptions) {
    super();
    this.addClass('jp-Vigil-stack');
    // Keep Enter and clicks from the notebook, which would run its shortcut or move the focus.
    this.node.dataset.lmSuppressShortcuts = 'true';
    this.node.addEventListener('mousedown', event => event.stopPropagation());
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
    const { trans } = this._options;
    const stack = this._stack;
    if (!stack) {
      return <p>{this._error ?? trans.__('Looking…')}</p>;
    }
    const { frames, threads, exact, last_words } = stack;
    return (
      <>
        {!frames.length && (
          <p>{trans.__('It is not known where this cell is.')}</p>
        )}
        {frames.length > 0 && !exact && (
          <p>{trans.__('As last seen, a moment before the end:')}</p>
        )}
        {this._frames(frames)}
        {threads.map((thread, index) => (
          <details key={index}>
            <summary>{trans.__('Thread: %1', thread.name)}</summary>
            {this._frames(thread.frames)}
          </details>
        ))}
        {last_words && <p>{trans.__('The kernel’s last words:')}</p>}
        {last_words && <pre>{last_words}</pre>}
      </>
    );
  }

  private _frames(frames: IFrame[]): JSX.Element[] {
    return groupFrames(frames).map((group, index) => (
      <Fragment key={index}>
        {group[0].source === undefined
          ? this._libraryFrames(group)
          : this._cellFrame(group[0])}
      </Fragment>
    ));
  }

  private _cellFrame(frame: IFrame): JSX.Element {
    const { trans } = this._options;
    const line = this._options.lineOf(frame);
    const isTopLevel = frame.function.startsWith('<');
    return (
      <div>
        <button
          type="button"
          disabled={line === null}
          onClick={() => this.frameChosen.emit(frame)}
        >
          {trans.__(
            'Cell %1, line %2',
            frame.file.replace('In', ''),
            line ?? frame.line
          )}
        </button>
        {!isTopLevel && trans.__(' in %1', frame.function)}
        <code>{frame.source}</code>
      </div>
    );
  }

  private _libraryFrames(frames: IFrame[]): JSX.Element {
    const { trans } = this._options;
    if (frames.length === 1 && !frames[0].file) {
      // A frame with no file stands for the calls that were left out.
      return <div>{frames[0].function}</div>;
    }
    const libraries = [...new Set(frames.map(libraryOf))].filter(Boolean);
    return (
      <details>
        <summary>
          {trans._n(
            '%3 in %2',
            '%1 calls in %2, ending in %3',
            frames.length,
            libraries.slice(0, 4).join(', '),
            frames.at(-1)!.function
          )}
        </summary>
        {frames.map((frame, index) => (
          <div key={index}>
            {frame.function}
            {frame.file && <code>{`${frame.file}:${frame.line}`}</code>}
          </div>
        ))}
      </details>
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
