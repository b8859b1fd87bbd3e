import type { IOutput } from '@jupyterlab/nbformat';
import type { ServerMessage } from '../server/protocol';
import type { EventStream } from '../server/stream';
import { applyChange } from './painter';

export type OutputsMessage = Extract<ServerMessage, { type: 'outputs' }>;

/** The page's copy of one execution's outputs, kept up to date by the server. */
export class Follower {
  constructor(
    private _id: string,
    private _stream: EventStream
  ) {}

  /** Null until the server has first sent them. */
  outputs: IOutput[] | null = null;
  revision = -1;
  executionCount: number | null = null;

  /** Whether the server knows, on this connection, that the page follows. */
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

  /** Returns whether the message changed anything. */
  receive(message: OutputsMessage): boolean {
    if (!this._isLive || (this._awaitsReset && !message.reset)) {
      return false;
    }
    this._awaitsReset = false;
    const outputs = (message.reset ? null : this.outputs) ?? [];
    try {
      message.changes.forEach(change => applyChange(outputs, change));
    } catch (error) {
      console.warn('Vigil fell out of step with a cell’s output.', error);
      if (!message.reset) {
        this.start();
      }
    }
    this.outputs = outputs;
    this.revision = message.revision;
    this.executionCount = message.execution_count;
    return true;
  }

  private _awaitsReset = true;
  private _isLive = false;
}
