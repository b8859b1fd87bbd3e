/** The frames of a stack: each of a cell by itself, and those of libraries folded together. */
import type { TranslationBundle } from '@jupyterlab/translation';
import React from 'react';
import type { IFrame, IStackRecord } from '../server/protocol';
import { groupFrames, libraryOf } from './frames';

interface IProps {
  trans: TranslationBundle;
  /** Returns a frame's present line in its cell, or null if it cannot be gone to. */
  lineOf?(frame: IFrame): number | null;
  goTo?(frame: IFrame): void;
}

function CellFrame(props: IProps & { frame: IFrame }): JSX.Element {
  const { frame, trans } = props;
  const line = props.lineOf?.(frame) ?? null;
  const isTopLevel = frame.function.startsWith('<');
  return (
    <div>
      <button
        type="button"
        disabled={line === null}
        onClick={() => props.goTo?.(frame)}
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

function LibraryFrames(props: IProps & { frames: IFrame[] }): JSX.Element {
  const { frames, trans } = props;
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

export function Stack(props: IProps & { stack: IStackRecord }): JSX.Element {
  const { stack, ...shared } = props;
  const draw = (frames: IFrame[]): JSX.Element[] =>
    groupFrames(frames).map((group, index) =>
      group[0].source === undefined ? (
        <LibraryFrames key={index} {...shared} frames={group} />
      ) : (
        <CellFrame key={index} {...shared} frame={group[0]} />
      )
    );
  return (
    <>
      {draw(stack.frames)}
      {stack.threads.map((thread, index) => (
        <details key={index}>
          <summary>{props.trans.__('Thread: %1', thread.name)}</summary>
          {draw(thread.frames)}
        </details>
      ))}
    </>
  );
}
