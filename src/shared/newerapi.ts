/** Parts of JupyterLab's public API that came with 4.3, typed so that Vigil also builds against 4.2. */
import type { ICellModel } from '@jupyterlab/cells';
import { type IOutputModel, OutputModel } from '@jupyterlab/rendermime';
import type { ISignal } from '@lumino/signaling';

export interface IStreamChange {
  readonly type: string;
  readonly start: number;
  readonly value: string;
}

/** The text of a stream output, which can be edited in place. */
export interface IStreamText {
  readonly text: string;
  readonly changed: ISignal<IStreamText, IStreamChange>;
  insert(index: number, text: string): void;
  remove(start: number, end: number): void;
}

/** False in 4.2, where a stream changes only by replacing its output. */
export const HAS_STREAM_TEXT = 'streamText' in OutputModel.prototype;

export function streamTextOf(output: IOutputModel): IStreamText | undefined {
  return (output as { streamText?: IStreamText }).streamText;
}

/** Notes in a cell's model whether it runs. In 4.2 only its widget's prompt shows that. */
export function setRunning(cell: ICellModel, isRunning: boolean): void {
  const state = isRunning ? 'running' : 'idle';
  if ('executionState' in cell && cell.executionState !== state) {
    cell.executionState = state;
  }
}
