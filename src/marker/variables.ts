import type { ISessionContext } from '@jupyterlab/apputils';
import { Signal } from '@lumino/signaling';
import type { IServices } from '../execution/session';
import { type IExecution, type IKernel, isActive } from '../model/types';

/** When the kernel's process began; never, while it has none. */
function processStart({ state, started_at }: IKernel): number {
  return state === 'dead' || state === 'restarting'
    ? Infinity
    : Date.parse(started_at ?? '');
}

/** Knows whether the process that ran a cell is still the one behind its notebook. */
export class Variables {
  constructor(private _services: IServices) {
    const { store } = _services.server;
    let processes = '';
    store.changed.connect((_, { type }) => {
      if (['snapshot', 'kernel', 'kernel_removed'].includes(type)) {
        const now = store.kernels.map(it => it.id + processStart(it)).join();
        if (now !== processes) {
          processes = now;
          this.changed.emit();
        }
      }
    });
  }

  /** Emitted when a process begins or ends. */
  readonly changed = new Signal<this, void>(this);

  /** Without the server half, only a session's own signals tell of its kernel. */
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

  areGone(execution: IExecution, session: ISessionContext): boolean {
    const { server, local } = this._services;
    if (isActive(execution.state) || !execution.started_at) {
      return false;
    }
    const started = Date.parse(execution.started_at);
    const current = session.session?.kernel?.id;
    const ranOn = server.store.job(execution.job_id)?.kernel_id ?? current;
    if (local.isOn || !ranOn) {
      return started <= (this._lostAt.get(session) ?? 0);
    }
    const kernel = server.store.kernel(ranOn);
    return (
      !kernel || ranOn !== (current ?? ranOn) || processStart(kernel) > started
    );
  }

  private _lostAt = new WeakMap<ISessionContext, number>();
}
