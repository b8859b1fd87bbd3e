import type { EventStream } from '../server/stream';

/** Reports to the server which queued executions have lost their cells, so that it skips them. */
export class Withdrawals {
  constructor(private _stream: EventStream) {}

  /** Sets which executions are withdrawn, and reports changes. Call it again after a reconnect. */
  set(ids: string[]): void {
    const wanted = new Set(ids);
    for (const id of new Set([...this._withdrawn, ...wanted])) {
      const withdrawn = wanted.has(id);
      if (withdrawn !== this._withdrawn.has(id) && this._send(id, withdrawn)) {
        this._withdrawn[withdrawn ? 'add' : 'delete'](id);
      }
    }
  }

  /** Undoes any withdrawal by an earlier page, because the file that was just read has the cell. */
  reinstate(id: string): void {
    this._send(id, false);
  }

  private _send(id: string, withdrawn: boolean): boolean {
    return this._stream.send({ type: 'withdraw', id, withdrawn });
  }

  private _withdrawn = new Set<string>();
}
