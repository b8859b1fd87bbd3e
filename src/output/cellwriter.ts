import type { ICodeCellModel } from '@jupyterlab/cells';
import { type IOutput, isStream, type IStream } from '@jupyterlab/nbformat';
import { JSONExt } from '@lumino/coreutils';
import type { OutputChange } from '../server/protocol';
import { HAS_STREAM_TEXT, setRunning, streamTextOf } from '../shared/newerapi';
import { copySlice, cutBefore } from './text';

/** The longest text that is added with its output. Longer text is inserted after, which is faster. */
const FIRST_PIECE = 1000;
/** The most text that one step adds to a stream. */
const STEP_SIZE = 500_000;
const BLANK = { output_type: 'display_data', data: {}, metadata: {} };

function textOf({ text }: IStream): string {
  return Array.isArray(text) ? text.join('') : text;
}

/**
 * Applies a change to the list. It replaces an output and never mutates one, so
 * `CellWriter` can compare by identity.
 */
export function applyChange(outputs: IOutput[], change: OutputChange): void {
  if (change.op === 'add') {
    outputs.push(change.output);
    return;
  }
  const old = outputs[change.index];
  if (!old) {
    throw new Error(`There is no output ${change.index} to ${change.op}.`);
  }
  if (change.op === 'set') {
    outputs[change.index] = change.output;
  } else if (change.op === 'remove') {
    outputs.splice(change.index, 1);
  } else {
    const text = textOf(old as IStream);
    const kept =
      change.op === 'append' ? text : text.slice(0, text.lastIndexOf('\n') + 1);
    outputs[change.index] = { ...old, text: kept + change.text };
  }
}

function areSameStream(a: IOutput | undefined, b: IOutput): boolean {
  return !!a && isStream(a) && isStream(b) && a.name === b.name;
}

/** Returns how much of `old` can stay: all that both texts share, all but its last line, or none. */
function keptLength(old: string, text: string): number {
  return [Math.min(old.length, text.length), old.lastIndexOf('\n') + 1, 0].find(
    length => text.slice(0, length) === old.slice(0, length)
  )!;
}

/** Returns the output to draw next: all of it, or as much of a long stream as causes no stall. */
function stepTowards(output: IOutput, shown: IOutput | undefined): IOutput {
  if (!isStream(output)) {
    return output;
  }
  const text = textOf(output);
  const start = areSameStream(shown, output)
    ? keptLength(textOf(shown as IStream), text)
    : 0;
  const end = cutBefore(text, start + STEP_SIZE);
  return end < text.length ? { ...output, text: text.slice(0, end) } : output;
}

/** Makes a cell show a list of outputs, and touches only those that differ. */
export class CellWriter {
  constructor(readonly cell: ICodeCellModel) {}

  /** Continues from the outputs that a run of this page has added to the cell. */
  takeOver(): void {
    // A blank output sets off any clear that waits for the next one.
    this.cell.outputs.add(BLANK);
    this._painted = this.cell.outputs.toJSON();
    this._truncate(this._painted.length - 1, this._painted);
  }

  /** Makes the cell show `outputs`. Returns false if the time `until` came first. */
  paint(outputs: readonly IOutput[], until: number): boolean {
    if (this._painted?.length !== this.cell.outputs.length) {
      // Clear before trusting the cell: outputs loaded from the file must not become trusted.
      this.cell.outputs.clear();
      this.cell.trusted = true;
      this._painted = [];
    }
    const painted = this._painted;
    for (const [index, output] of outputs.entries()) {
      while (painted[index] !== output) {
        const step = stepTowards(output, painted[index]);
        this._put(index, step, painted);
        painted[index] = step;
        const isLast = step === output && index === outputs.length - 1;
        if (performance.now() > until && !isLast) {
          return false;
        }
      }
    }
    this._truncate(outputs.length, painted);
    return true;
  }

  /** Shows that the cell is running or idle, and its count unless that is undefined. */
  setPrompt(isRunning: boolean, count: number | null | undefined): void {
    const { cell } = this;
    if (count !== undefined && cell.executionCount !== count) {
      cell.executionCount = count;
    }
    setRunning(cell, isRunning);
  }

  private _put(index: number, output: IOutput, painted: IOutput[]): void {
    const old = painted[index];
    if (!HAS_STREAM_TEXT) {
      this._replace(index, output, old);
    } else if (areSameStream(old, output)) {
      this._setText(index, textOf(output as IStream));
    } else if (old && !isStream(output)) {
      this._replace(index, output, old);
    } else {
      // An output area follows a stream's text only if the stream was added.
      this._truncate(index, painted);
      this._add(output, painted);
    }
  }

  /** Sets a whole output. A new one starts blank, since the model would join two streams. */
  private _replace(index: number, output: IOutput, old?: IOutput): void {
    if (!old) {
      this.cell.outputs.add(BLANK);
    }
    if (!old || !JSONExt.deepEqual(old, output)) {
      this.cell.outputs.set(index, output);
    }
  }

  private _add(output: IOutput, painted: IOutput[]): void {
    const { outputs } = this.cell;
    if (painted.length && areSameStream(this._lastAdded, output)) {
      // The model joins a stream to whichever was added last, even if that is gone.
      outputs.add(BLANK);
      this._truncate(painted.length, painted);
    }
    this._lastAdded = output;
    if (isStream(output)) {
      const text = textOf(output);
      outputs.add({ ...output, text: text.length > FIRST_PIECE ? '' : text });
      this._setText(outputs.length - 1, text);
    } else {
      outputs.add(output);
    }
  }

  private _setText(index: number, text: string): void {
    const shown = streamTextOf(this.cell.outputs.get(index))!;
    const old = shown.text;
    const kept = keptLength(old, text);
    if (kept < old.length) {
      shown.remove(kept, old.length);
    }
    if (kept < text.length) {
      shown.insert(kept, copySlice(text, kept));
    }
  }

  /**
   * Removes outputs through the shared model, which the output model's own `remove`
   * fails to update.
   */
  private _truncate(length: number, painted: IOutput[]): void {
    const { outputs, sharedModel } = this.cell;
    if (outputs.length > length) {
      sharedModel.updateOutputs(length, outputs.length, []);
    }
    painted.splice(length);
  }

  private _lastAdded?: IOutput;
  private _painted: IOutput[] | null = null;
}
