import { PromiseDelegate, UUID } from '@lumino/coreutils';
import {
  adoptHash,
  beforeSaveAs,
  type Context,
  wrapContext
} from '../compat/context';
import type { Settings } from '../model/settings';
import type { CellEdit, ICellRecord, ServerMessage } from '../server/protocol';
import type { EventStream } from '../server/stream';
import { Batch } from '../shared/batch';
import { Disposable } from '../shared/disposable';
import { Timer } from '../shared/timer';
import { haveSameSources, snapshotCells } from './edits';
import type { ISaveReport, ITargets, LeasedCells } from './leasedcells';
import { CellIndex } from './match';
import type { WrittenFile } from './writtenfile';

/** Identifies this page to the server, for as long as it stays loaded. */
export const PAGE_ID = UUID.uuid4();

/** Before a save, the milliseconds that the stream may stay silent before the page reconnects. */
const ANSWER_TIME = 3000;
/** The seconds after which a save goes ahead without an answer. */
const SAVE_DELAY = 8;
const DELETIONS: unknown[] = ['jobs_deleted', 'history_cleared'];

/**
 * Registers a notebook with the server as open in this page, so that the page saves what
 * it ran. Before each save it fetches missing output, so that the server's own writes
 * to the file raise no conflict.
 */
export class Lease extends Disposable {
  constructor(
    private _context: Context,
    private _stream: EventStream,
    private _cells: LeasedCells,
    private _file: WrittenFile,
    private _settings: Settings
  ) {
    super();
    const { model } = _context;
    _stream.received.connect(this._onMessage, this);
    _stream.connectionChanged.connect(this._onConnection, this);
    _context.pathChanged.connect(() => this._open(), this);
    _settings.changed.connect(() => this._open(), this);
    model.contentChanged.connect(() => this._edits.add(null), this);
    model.stateChanged.connect(() => (this._isDirty = model.dirty), this);

    wrapContext(_context, 'save', stock => this._save(stock));
    wrapContext(_context, 'revert', stock => this._revert(stock));
    beforeSaveAs(_context, () => this._prepareSave());
    void _context.ready.then(() => this._begin());
  }

  /** True while the file is read again, when cells vanish without the user deleting them. */
  isReverting = false;
  /** Whether another page that may save has the notebook open. */
  isOpenElsewhere = false;

  /** The cells as this page last loaded or saved them. */
  get saved(): CellIndex {
    return this._saved;
  }

  /** Reports that the user cleared an execution's output: now, or after a reconnect. */
  clear(id: string): void {
    if (!this._stream.send({ type: 'clear', id })) {
      this._unsentClears.add(id);
    }
  }

  /** Ends the lease. Unsaved output of ended cells is discarded with the edits. */
  override dispose(): void {
    this._close(this._isDirty);
    super.dispose();
  }

  private _begin(): void {
    if (!this._context.isDisposed && !this.isDisposed) {
      this._doc = UUID.uuid4();
      this._isFirst = true;
      this._file.mark()();
      this._saved = new CellIndex(snapshotCells(this._context.model));
      this._isEdited = this._lacksWidgets = false;
      this._open();
    }
  }

  private _close(discard: boolean, shown?: string[]): void {
    if (this._doc) {
      this._stream.send({ type: 'close', doc: this._doc, discard, shown });
    }
    this._doc = null;
  }

  private _open(): void {
    if (this._doc && this._stream.connection === 'online') {
      this._stream.send({
        type: 'open',
        doc: this._doc,
        ref: ++this._ref,
        page: PAGE_ID,
        path: this._context.path,
        hash: (this._openedHash = this._hash),
        saving: this._caughtUp !== null,
        shared: this._context.model.collaborative === true,
        saves_widgets: this._settings.savesWidgets
      });
    }
  }

  private _onConnection(): void {
    if (this._stream.connection === 'online') {
      const clears = [...this._unsentClears];
      this._unsentClears.clear();
      clears.forEach(id => this.clear(id));
      this._open();
      this._isEdited = false;
      this._reportEdits();
    } else if (this._stream.connection !== 'offline') {
      this._caughtUp?.resolve();
    }
  }

  private _onMessage(_: unknown, message: ServerMessage | object): void {
    if ('type' in message && DELETIONS.includes(message.type)) {
      // Ask for the records again, since a deleted run can no longer be restored.
      this._open();
    }
    if (!('doc' in message) || message.doc !== this._doc) {
      return;
    }
    const ours = message as ServerMessage;
    if (ours.type === 'opened' && ours.ref === this._ref) {
      this._lacksWidgets ||= !!ours.adopt && !!ours.lacks_widgets;
      this.isOpenElsewhere = !!ours.open_elsewhere;
      this._onOpened(ours.executions, ours.adopt);
    } else if (ours.type === 'claim') {
      this._cells.claim(ours.execution);
    } else if (ours.type === 'written') {
      this._open();
    } else if (ours.type === 'edit' && ours.bases.includes(this._hash ?? '')) {
      this._onEdit(ours.edit, ours.hash);
    }
  }

  private _onOpened(records: ICellRecord[], adopt: string | null): void {
    const isBehind = this._cells.attach(records, this._isFirst);
    this._isFirst = false;
    // Adopt the file only once the page has all that the server wrote to it. Open
    // again: that answer comes after the outputs that were just requested.
    if (isBehind && (adopt || this._caughtUp) && this._rounds++ < 3) {
      this._open();
      return;
    }
    this._rounds = 0;
    if (adopt && this._hash === this._openedHash) {
      adoptHash(this._context, adopt);
    }
    this._caughtUp?.resolve();
  }

  private _onEdit(edit: CellEdit, hash: string | null): void {
    const { model } = this._context;
    // With unsaved edits the indices may be off. Skip the edit; the next save reports a conflict.
    if (model.collaborative || this._hasEdits()) {
      return;
    }
    const wasDirty = model.dirty;
    this._cells.edit(edit);
    model.dirty = wasDirty;
    this._saved = new CellIndex(snapshotCells(model));
    if (hash) {
      adoptHash(this._context, hash);
    }
    this._open();
  }

  /** Fetches and paints all output that the cells lack. */
  private async _prepareSave(): Promise<void> {
    if (this._doc && this._stream.holdsLeases) {
      await this._catchUp();
    }
    if (this._doc && this._stream.connection === 'blocked') {
      await this._file.catchUp();
    }
    if (this._lacksWidgets) {
      this._lacksWidgets = !(await this._file.takeWidgetState());
    }
    this._cells.flush();
  }

  private async _save(stock: () => Promise<void>): Promise<void> {
    await this._prepareSave();
    if (this._context.isDisposed) {
      return stock();
    }
    const doc = this._doc;
    const report = this._cells.beginSave();
    const targets = this._cells.targets();
    const saved = new CellIndex(snapshotCells(this._context.model));
    const confirmFile = this._file.mark();
    this._savesUnderWay++;
    await stock().finally(() => this._savesUnderWay--);
    // If the user answered a conflict by loading the file, nothing was saved.
    if (doc && doc === this._doc) {
      confirmFile();
      this._saved = saved;
      this._reportSave(report(), targets);
      this._reportEdits();
    }
  }

  private _reportSave(report: ISaveReport, targets: ITargets): void {
    const isSent = this._stream.send({
      type: 'saved',
      doc: this._doc!,
      ...report,
      homes: targets.cells,
      hash: this._hash
    });
    if (isSent) {
      targets.confirm();
    }
  }

  private _onEdits(): void {
    if (!this._doc || this._context.isDisposed) {
      return;
    }
    this._reportEdits();
    // A shared document takes each edit as it is made, with no save.
    const targets = this._context.model.collaborative && this._cells.targets();
    if (targets && Object.keys(targets.cells).length) {
      this._reportSave({ revisions: {}, unseen: [] }, targets);
    }
  }

  private async _catchUp(): Promise<void> {
    const caughtUp = (this._caughtUp ??= new PromiseDelegate());
    // Count ticks, not clock time: a frozen or sleeping page cannot receive an answer.
    let waited = 0;
    const ticker = new Timer(() => {
      ticker.start(1000);
      if (++waited === SAVE_DELAY) {
        caughtUp.resolve();
      }
    });
    ticker.start(1000);
    if (this._stream.connection === 'offline') {
      this._stream.reconnect();
    }
    this._open();
    this._stream.expectAnswer(ANSWER_TIME);
    await caughtUp.promise;
    ticker.dispose();
    this._caughtUp = null;
  }

  private async _revert(stock: () => Promise<void>): Promise<void> {
    // A revert during a save is the answer to a conflict, which discards no run.
    const shown = this._savesUnderWay ? this._cells.shown() : undefined;
    this.isReverting = true;
    try {
      await stock();
    } finally {
      this.isReverting = false;
    }
    this._close(!shown, shown);
    this._cells.reset();
    this._begin();
  }

  private _hasEdits(): boolean {
    const { model } = this._context;
    return (
      !model.collaborative &&
      !haveSameSources(this._saved.cells, snapshotCells(model))
    );
  }

  private _reportEdits(): void {
    if (this._doc && this._isEdited !== this._hasEdits()) {
      this._isEdited = !this._isEdited;
      this._stream.send({
        type: 'edited',
        doc: this._doc,
        edited: this._isEdited
      });
    }
  }

  private get _hash(): string | null {
    return this._context.contentsModel?.hash ?? null;
  }

  private _caughtUp: PromiseDelegate<void> | null = null;
  /** The handle of the lease, or null while there is none. */
  private _doc: string | null = null;
  private _edits = this.own(new Batch<null>(() => this._onEdits()));
  private _isDirty = false;
  private _isEdited = false;
  private _isFirst = true;
  private _lacksWidgets = false;
  private _openedHash: string | null = null;
  private _ref = 0;
  private _rounds = 0;
  private _saved = new CellIndex([]);
  private _savesUnderWay = 0;
  private _unsentClears = new Set<string>();
}
