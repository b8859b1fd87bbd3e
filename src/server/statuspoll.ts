import { Poll, Throttler } from '@lumino/polling';
import type { Store } from '../model/store';
import { Disposable } from '../shared/disposable';
import type { RestClient } from './restapi';
import type { EventStream } from './stream';

/** Keeps the store up to date over HTTP while the event stream is blocked. */
export class StatusPoll extends Disposable {
  constructor(
    private _rest: RestClient,
    private _stream: EventStream,
    private _store: Store
  ) {
    super();
    _stream.connectionChanged.connect((_, connection) => {
      this._jobs = '';
      void (connection === 'blocked' ? this._poll.start() : this._poll.stop());
    }, this);
  }

  /** Polls early, because the page has seen one of its runs change. */
  refreshSoon(): void {
    if (this._stream.connection === 'blocked' && !this.isDisposed) {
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
    const { gpus = [], jobs, kernels, notices } = status;
    // A snapshot redraws every view. Avoid one if only kernels' CPU and memory changed.
    const rest = JSON.stringify([jobs, notices, kernels.map(({ id }) => id)]);
    if (rest === this._jobs) {
      this._store.apply({ seq: 0, type: 'gpus', gpus });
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
  private _poll = this.own(
    new Poll({
      name: 'jupyterlab-vigil:StatusPoll',
      auto: false,
      factory: () => this._fetch(),
      frequency: { interval: 1500, backoff: true, max: 10_000 },
      standby: 'never'
    })
  );
  private _soon = this.own(
    new Throttler(() => this._poll.refresh(), {
      limit: 200,
      edge: 'trailing'
    })
  );
  private _tickets = 0;
}
