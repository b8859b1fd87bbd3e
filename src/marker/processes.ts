import type { ISessionContext } from '@jupyterlab/apputils';
import { Signal } from '@lumino/signaling';
import type { Store } from '../model/store';
import {
  type IExecution,
  isActive,
  processStart,
  wasCutOff
} from '../model/types';
import type { IBackend } from '../server/backend';
import { Disposable } from '../shared/disposable';

/** Knows whether the process that ran a cell is still the one behind its notebook. */
export class KernelProcesses extends Disposable {
  constructor(
    private _store: Store,
    private _backend: IBackend
  ) {
    super();
    let processes = '';
    _store.changed.connect((_, { type }) => {
      if (['snapshot', 'kernel', 'kernel_removed'].includes(type)) {
        const now = _store.kernels
          .map(it => [it.id, processStart(it), it.variables?.restored_spans])
          .join();
        if (now !== processes) {
          processes = now;
          this.changed.emit();
        }
      }
    }, this);
  }

  /** Emitted when a process begins or ends. */
  readonly changed = new Signal<this, void>(this);

  /** Notes when a session's kernel ends. Without the server half, there is no other way to know. */
  watch(session: ISessionContext): void {
    if (this._lostAt.has(session)) {
      return;
    }
    this._lostAt.set(session, 0);
    const lose = (): void => {
      this._lostAt.set(session, Date.now());
      this.changed.emit();
    };
    session.kernelChanged.connect((_, { oldValue, newValue }) => {
      if (oldValue !== newValue) {
        lose();
      }
    });
    session.iopubMessage.connect((_, { header }) => {
      if (header.msg_type === 'shutdown_reply') {
        lose();
      }
    });
    session.statusChanged.connect(() => {
      // The session's own status says `restarting` even if middleware declines.
      if (/restarting|dead/.test(session.session?.kernel?.status ?? '')) {
        lose();
      }
    });
  }

  /** Returns whether the process that ran the execution is gone, and its variables were not restored. */
  hasEndedSince(execution: IExecution, session: ISessionContext): boolean {
    const { state, started_at, ended_at } = execution;
    const job = this._store.job(execution.job_id);
    // A cell can end without its kernel having been heard to start it.
    const hasRun = wasCutOff(state) || state === 'done' || state === 'error';
    const ranAt = started_at ?? (hasRun ? ended_at : null);
    if (state === 'died') {
      return true;
    }
    if (isActive(state) || !ranAt) {
      return false;
    }
    const started = Date.parse(ranAt);
    const current = session.session?.kernel?.id;
    const ranOn = job?.kernel_id ?? current;
    const spans = this._store.kernel(current ?? '')?.variables?.restored_spans;
    if (
      spans?.some(
        ([from, to]) => Date.parse(from) <= started && started <= Date.parse(to)
      )
    ) {
      return false;
    }
    const began = ranOn ? this._backend.processStart(ranOn) : null;
    if (began === null) {
      return started <= (this._lostAt.get(session) ?? 0);
    }
    // A job on a kernel of its own still has its variables, though not in this page's kernel.
    if (job && isActive(job.state)) {
      return false;
    }
    return ranOn !== (current ?? ranOn) || began > started;
  }

  private _lostAt = new WeakMap<ISessionContext, number>();
}
