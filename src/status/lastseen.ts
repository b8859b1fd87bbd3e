import type { IStateDB } from '@jupyterlab/statedb';

const KEY = 'jupyterlab-vigil:last-seen';

/**
 * Remembers up to when the user has been notified of ended jobs, by the server's clock.
 * It is kept in local storage for other tabs, and in the workspace for other browsers.
 */
export class LastSeen {
  constructor(
    baseUrl: string,
    private _state: IStateDB | null
  ) {
    this._key = `${KEY}:${baseUrl}`;
  }

  /** Returns the remembered time, or null on a first visit. */
  async read(): Promise<number | null> {
    const saved = await this._state?.fetch(KEY).catch(() => undefined);
    return Math.max(Number(saved) || 0, this._local()) || null;
  }

  /** Stores a time, with `everywhere` also in the workspace. Keep that rare: it counts as activity. */
  write(time: number, everywhere: boolean): void {
    const latest = Math.max(time, this._local());
    try {
      localStorage.setItem(this._key, String(latest));
    } catch {
      // The workspace still has it.
    }
    if (everywhere) {
      this._state?.save(KEY, latest).catch(console.warn);
    }
  }

  private _local(): number {
    try {
      return Number(localStorage.getItem(this._key)) || 0;
    } catch {
      return 0;
    }
  }

  private _key: string;
}
