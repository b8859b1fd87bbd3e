import { Poll, Throttler } from '@lumino/polling';
import type { Store } from '../model/store';
import type { RestClient } from './restapi';
import type { EventStream } from './stream';

/** Keeps the store up to date over HTTP while the event stream is blocked. */
export class StatusPoll {
  constructor(
    private _rest: RestClient,
    private _stream: EventStream,
    private _store: Store
  ) {
    _stream.connectionChanged.connect((_, connection) => {
      this._jobs = '';
      void (connection === 'blocked' ? this._poll.start() : this._poll.stop());
    });
  }

  /** The page has seen something happen that the server will have more to say of. */
  hurry(): void {
    if (this._stream.connection === 'blocked') {
      void this._soon.invoke();
    }
  }

  private async _fetch(): Promise<void> {
    const ticket = ++this._tickets;
    const status = await this._rest.status();
    if (this._stream.connection !== 'blocked' || ticket < this._applied) {
      return;
    }
    this._applied = ticket;
    const { jobs, kernels, notices } = status;
    // A snapshot has every view draw again, and mostly only the readings have moved.
    const rest = JSON.stringify([jobs, notices, kernels.map(({ id }) => id)]);
    if (rest === this._jobs) {
      kernels.forEach(kernel =>
        this._store.apply({ seq: 0, type: 'kernel', kernel })
      );
    } else {
      this._jobs = rest;
      this._store.apply({ seq: 0, type: 'snapshot', status });
    }
  }

  private _applied = 0;
  private _jobs = '';
  private _poll = new Poll({
    name: 'jupyterlab-vigil:StatusPoll',
    auto: false,
    factory: () => this._fetch(),
    frequency: { interval: 1500, backoff: true, max: 10_000 },
    standby: 'never'
  });
  private _soon = new Throttler(() => this._poll.refresh(), {
    limit: 200,
    edge: 'trailing'
  });
  private _tickets = 0;
}
