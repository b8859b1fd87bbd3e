/**
 * Speeds up appending to long streams. JupyterLab compares the old text with the new, one character at
 * a time, for each addition. With megabytes of text, that stalls the page.
 */
import { type IOutput, isStream } from '@jupyterlab/nbformat';
import type { IOutputAreaModel } from '@jupyterlab/outputarea';
import { streamTextOf } from '../shared/newerapi';
import { expectPart, wrapMethod } from './patch';
import { isOlderThan } from './version';

interface IModelInternals {
  _add(output: IOutput): number;
  _lastStreamName: string;
  /** The offset at which the next text is written. A carriage return moves it back. */
  _streamIndex: number;
}

/** The length from which a stream counts as long. Shorter text is left to JupyterLab. */
const LONG = 50_000;

const patched = new WeakSet<IOutputAreaModel>();

/** Patches the model to append plain text to a long stream without comparing old and new text. */
export function appendToLongStreams(model: IOutputAreaModel): void {
  const internals = model as unknown as IModelInternals;
  const isKnown =
    typeof internals._streamIndex === 'number' &&
    typeof internals._lastStreamName === 'string';
  if (
    patched.has(model) ||
    // Its model works in other ways.
    isOlderThan(4) ||
    !expectPart(isKnown, 'OutputAreaModel._streamIndex and _lastStreamName')
  ) {
    return;
  }
  patched.add(model);
  wrapMethod(internals, 'OutputAreaModel', '_add', add => output => {
    const end = internals._streamIndex;
    const shown =
      end >= LONG && model.length
        ? streamTextOf(model.get(model.length - 1))
        : undefined;
    if (
      shown?.text.length !== end ||
      !isStream(output) ||
      output.name !== internals._lastStreamName ||
      typeof output.text !== 'string' ||
      /[\r\b]|^$/.test(output.text)
    ) {
      return add(output);
    }
    internals._streamIndex += output.text.length;
    shown.insert(end, output.text);
    return model.length;
  });
}
