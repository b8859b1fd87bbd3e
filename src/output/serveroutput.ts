import type { ICodeCellModel } from '@jupyterlab/cells';
import type { IOutput } from '@jupyterlab/nbformat';
import { type IExecution, isActive } from '../model/types';
import type { ServerMessage } from '../server/protocol';
import type { EventStream } from '../server/stream';
import { applyChange, CellWriter } from './cellwriter';

export type OutputsMessage = Extract<ServerMessage, { type: 'outputs' }>;

/**
 * Output that reaches a cell from the server: a copy of one execution's outputs,
 * kept up to date over the event stream.
 */
export class ServerOutput {
  /** `filledCell` is a cell that already has the start of the output, from a future of this page. */
  constructor(
    private _id: string,
    private _stream: EventStream,
    private _filledCell?: ICodeCellModel
  ) {}

  /** The execution's outputs, or null until the server has first sent them. */
  outputs: IOutput[] | null = null;
  revision = -1;
  executionCount: number | null = null;

  /** Whether the server is sending changes on the current connection. */
  get isLive(): boolean {
    return this._isLive;
  }

  start(): void {
    this._awaitsReset = true;
    this._isLive = this._stream.send({ type: 'follow', id: this._id });
  }

  stop(): void {
    if (this._isLive) {
      this._isLive = false;
      this._stream.send({ type: 'unfollow', id: this._id });
    }
  }

  /** Forgets the outputs so far, and asks the server for them afresh. */
  restart(): void {
    this.stop();
    this.outputs = [];
    this.start();
  }

  /** Writes the outputs, then the prompt, into a cell. Returns false if the time ran out first. */
  paint(cell: ICodeCellModel, record: IExecution, until: number): boolean {
    if (this._writer?.cell !== cell) {
      this._writer = new CellWriter(cell);
    }
    if (this.outputs && this._filledCell === cell) {
      this._filledCell = undefined;
      this._writer.takeOver();
    }
    if (this.outputs && !this._writer.paint(this.outputs, until)) {
      return false;
    }
    const isRunning = isActive(record.state);
    const count = isRunning
      ? null
      : (record.execution_count ?? this.executionCount);
    this._writer.setPrompt(isRunning, this.outputs ? count : undefined);
    return true;
  }

  /** Applies an `outputs` message. Returns whether there is anything new to paint. */
  receive(message: OutputsMessage): boolean {
    if (!this._isLive || (this._awaitsReset && !message.reset)) {
      return false;
    }
    this._awaitsReset = false;
    if (message.reset) {
      this._incoming = [];
    }
    const outputs = this._incoming ?? this.outputs ?? [];
    try {
      message.changes.forEach(change => applyChange(outputs, change));
    } catch (error) {
      console.warn('Vigil fell out of step with a cell’s output.', error);
      if (!message.reset) {
        this.start();
      }
    }
    if (message.more) {
      return !this._incoming;
    }
    this._incoming = null;
    this.outputs = outputs;
    this.revision = message.revision;
    this.executionCount = message.execution_count;
    return true;
  }

  private _awaitsReset = true;
  /** Outputs that come in several messages. The cell keeps its own until all are here. */
  private _incoming: IOutput[] | null = null;
  private _isLive = false;
  private _writer: CellWriter | null = null;
}
