import type { EventStream } from '../server/stream';

/** Tells the server which queued executions have lost their cells, so that it skips them. */
export class Withdrawals {
  constructor(private _stream: EventStream) {}

  /** Call it again after a reconnect: what could not be sent is not kept. */
  set(ids: string[]): void {
    const wanted = new Set(ids);
    for (const id of new Set([...this._told, ...wanted])) {
      const withdrawn = wanted.has(id);
      if (withdrawn !== this._told.has(id) && this._send(id, withdrawn)) {
        this._told[withdrawn ? 'add' : 'delete'](id);
      }
    }
  }

  /** The file that was just read has its cell, whatever an earlier page did to it. */
  reinstate(id: string): void {
    this._send(id, false);
  }

  private _send(id: string, withdrawn: boolean): boolean {
    return this._stream.send({ type: 'withdraw', id, withdrawn });
  }

  private _told = new Set<string>();
}
