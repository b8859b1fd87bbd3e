import type { Context } from '../compat/context';
import type { IBackend } from '../server/backend';
import type { IVigilServer } from '../server/server';
import { Disposable } from '../shared/disposable';
import { Timer } from '../shared/timer';
import type { ExecutionMap } from './executionmap';
import type { NotebookExecution } from './notebookexecution';

/** The milliseconds of quiet before it asks. A large notebook gets one more for each cell. */
const QUIET = 200;

/** Asks the server which of a notebook's runs have outdated inputs, whenever that may have changed. */
export class OutdatedInputs extends Disposable {
  constructor(
    private _context: Context,
    private _executions: ExecutionMap,
    private _options: { backend: IBackend; server: IVigilServer }
  ) {
    super();
    _executions.changed.connect(this._onEntry, this);
    _executions.removed.connect(this._askSoon, this);
    _context.model.cells.changed.connect(this._askSoon, this);
    _options.server.stream.connectionChanged.connect(this._askSoon, this);
  }

  /** Asks now, and resolves once the entries have the answer. */
  async refresh(): Promise<void> {
    this._timer.stop();
    const { backend, server } = this._options;
    const entries = [...this._context.model.cells]
      .map(cell => this._executions.ofCell(cell))
      .filter((entry): entry is NotebookExecution => !!entry?.record);
    if (backend.link !== 'online' || !entries.length) {
      return;
    }
    const byId = new Map(entries.map(entry => [entry.record!.id, entry]));
    const edited = entries.filter(it => it.isEdited && it.record!.started_at);
    const asked = ++this._asked;
    const causes = await server.rest.outdated(
      this._context.path,
      [...byId.keys()],
      edited.map(entry => entry.record!.id)
    );
    for (const [id, entry] of asked === this._asked ? byId : []) {
      const cause = causes[id];
      const by = cause && byId.get(cause.by)?.record;
      entry.inputs = by ? { ...cause, by } : null;
    }
  }

  private _onEntry(_: unknown, entry: NotebookExecution): void {
    // Most changes are new output, which makes no difference.
    const key = `${entry.record?.state} ${entry.isEdited}`;
    if (this._keys.get(entry) !== key) {
      this._keys.set(entry, key);
      this._askSoon();
    }
  }

  private _askSoon(): void {
    this._timer.start(QUIET + (this._context.model.cells?.length ?? 0));
  }

  private _asked = 0;
  private _keys = new WeakMap<NotebookExecution, string>();
  // If the server is out of reach, the marks stay as they are until it is back.
  private _timer = this.own(
    new Timer(() => void this.refresh().catch(console.warn))
  );
}
