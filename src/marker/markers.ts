import type { Cell, CodeCell } from '@jupyterlab/cells';
import { NotebookPanel } from '@jupyterlab/notebook';
import type { TranslationBundle } from '@jupyterlab/translation';
import { Throttler } from '@lumino/polling';
import { Signal } from '@lumino/signaling';
import { insertBelowInput } from '../compat/celllayout';
import { queuePositions } from '../model/queue';
import type { Settings } from '../model/settings';
import { type IJob, isActive } from '../model/types';
import type { IBackend } from '../server/backend';
import type { IVigilServer } from '../server/server';
import { Batch } from '../shared/batch';
import { Disposable } from '../shared/disposable';
import { whenInView } from '../shared/inview';
import { nextTimeout, ownDeadline, showDeadlineLabel } from './deadlines';
import { type Action, actionsOf } from './buttons';
import type { IMarkerContext } from './context';
import { markLines } from './editorlines';
import { Failures } from './failures';
import { markedByHeading } from './headings';
import { outdatedOf } from './outdated';
import { KernelProcesses } from './processes';
import type { IMarked, IMarkerSource } from './source';
import { OpenStacks } from './stacks';
import { OpenVariables } from './variables';
import { Marker } from './widget';

interface IEntry extends IMarked {
  marker?: Marker;
  redraw: () => void;
  /** When this page first saw that its execution is being stopped. */
  stoppingSince?: number;
}

/** The milliseconds between redraws of active markers, so that their clocks skip no second. */
const TICK = 500;
/** How many queued cells are redrawn at each tick. Further ones wait until they are in view. */
const MAX_EAGER_REDRAWS = 20;

/**
 * Keeps the markers of all cells in the page, and draws them in batches. Its clock
 * ticks only while a cell runs.
 */
export class Markers extends Disposable {
  constructor(private _options: Markers.IOptions) {
    super();
    const { backend, server, settings } = _options;
    const redrawAll = (): void => this._redraw(this._entries.keys());
    this._stacks = new OpenStacks(server.rest, _options.trans);
    this._variables = new OpenVariables(server, _options.trans);
    this._processes = this.own(new KernelProcesses(server.store, backend));
    this._failures = new Failures(this._entries, this._processes);
    this._processes.changed.connect(redrawAll, this);
    settings.changed.connect(redrawAll, this);
    server.stream.connectionChanged.connect(
      () => this._redraw(this._active),
      this
    );
  }

  /** Emitted when a button of any marker is pressed. */
  readonly actionRequested = new Signal<
    this,
    { action: Action; marked: IMarked }
  >(this);

  /** Adds or redraws a cell's marker. A null source leaves only its deadline, if it has one. */
  set(
    cell: CodeCell,
    source: IMarkerSource | null,
    panel: IMarked['panel']
  ): void {
    const entry = this._entries.get(cell);
    if (!source) {
      entry?.marker?.dispose();
      markLines(cell, null, null);
      this._forget(cell);
      this._labelDeadline(cell);
      return;
    }
    if (!entry) {
      showDeadlineLabel(cell, '');
      const redraw = (): void => this._stale.add(cell);
      this._entries.set(cell, { cell, panel, source, redraw });
      this._processes.watch(panel.sessionContext);
      cell.disposed.connect(this._forget, this);
      // Until a cell is first in view, it has no input for the marker to follow.
      void cell.ready.then(redraw);
    } else if (entry.source !== source) {
      entry.source = source;
      // Never show the last run's outcome for a cell that was just run again.
      if (!this._active.has(cell)) {
        entry.marker?.draw(source.execution, this._contextOf(entry, new Map()));
      }
    }
    this._failures.update(cell);
    this._stale.add(cell);
  }

  find(isWanted: (marked: IMarked) => boolean): IMarked | undefined {
    return [...this._entries.values()].find(isWanted);
  }

  /** Returns the cells that a marked cell's failure skipped, in order. */
  skippedBy(marked: IMarked): CodeCell[] {
    return this._failures.of(marked)?.skipped.map(({ cell }) => cell) ?? [];
  }

  /** Returns the marked cell at which a job that failed can be continued. */
  continuationOf(panel: IMarked['panel'], job: IJob): IMarked | undefined {
    const isOfJob = ({ source }: IMarked): boolean =>
      source.execution.job_id === job.id;
    return this.find(marked => {
      const found = marked.panel === panel && this._failures.of(marked);
      return (
        !!found && found.canContinue && [marked, ...found.skipped].some(isOfJob)
      );
    });
  }

  /** Whether a cell of the same job was cancelled by itself, before the marked cell ended. */
  wasCancelled(cell: Cell, { source }: IMarked): boolean {
    const other = this._entries.get(cell as CodeCell)?.source.execution;
    return (
      other?.state === 'skipped' &&
      !other.skipped_by &&
      other.job_id === source.execution.job_id
    );
  }

  /** Returns the seconds that a marked cell's next run would get, as `nextTimeout` does. */
  nextTimeoutOf({ cell, panel }: IMarked): number | null {
    const notebook = panel instanceof NotebookPanel ? panel.model : null;
    return nextTimeout(cell.model, notebook, this._options.settings);
  }

  override dispose(): void {
    this._entries.forEach(({ marker }) => marker?.dispose());
    this._headings.forEach(marker => marker.dispose());
    super.dispose();
  }

  private _createMarker(): Marker {
    const marker = new Marker(this._options.trans);
    marker.actionRequested.connect((_, action) => {
      const marked = this._shownBy.get(marker)!;
      if (!this._stillOffers(marker, marked, action)) {
        return;
      }
      if (action === 'stack') {
        this._stacks.toggle(marker, marked.source.execution, marked.panel);
        this._stale.add(marked.cell);
      } else if (action === 'variables') {
        this._variables.toggle(marker, marked.source.execution);
        this._stale.add(marked.cell);
      } else {
        this.actionRequested.emit({ action, marked });
      }
    });
    return marker;
  }

  /** Whether an action is still on offer. Markers are drawn in batches, so a button may be stale. */
  private _stillOffers(marker: Marker, entry: IEntry, action: Action): boolean {
    const { execution } = entry.source;
    const context = this._contextOf(entry, new Map());
    return (
      marker.requestId === execution.request_id &&
      actionsOf(execution, context).includes(action)
    );
  }

  private _labelDeadline(cell: CodeCell): void {
    const { settings, trans } = this._options;
    const draw = (): void => {
      if (!cell.isDisposed && !this._entries.has(cell)) {
        const text = settings.showMarkers ? ownDeadline(cell.model, trans) : '';
        showDeadlineLabel(cell, text);
      }
    };
    // Until a cell is first in view, it has no input for the label to follow.
    if (cell.isPlaceholder()) {
      void cell.ready.then(draw);
    } else {
      draw();
    }
  }

  /** Attaches a marker to a cell or a heading, and notes which entry its buttons act on. */
  private _attach(marker: Marker, cell: Cell, entry: IEntry): void {
    this._shownBy.set(marker, entry);
    if (!marker.parent) {
      insertBelowInput(cell, marker);
    }
  }

  private _forget(cell: CodeCell): void {
    // Detach the marker: JupyterLab keeps a closed notebook's nodes, which would keep the run alive.
    this._entries.get(cell)?.marker?.node.remove();
    this._entries.delete(cell);
    this._active.delete(cell);
    this._failures.update(cell);
    // A collapsed heading may be showing its marker, and other cells' next steps may rest on it.
    this._stale.add(cell);
  }

  private _redraw(cells: Iterable<CodeCell>): void {
    for (const cell of cells) {
      this._stale.add(cell);
    }
  }

  private _tick(): void {
    let waiting = 0;
    for (const cell of this._active) {
      const { source, redraw } = this._entries.get(cell)!;
      if (
        source.execution.state === 'queued' &&
        ++waiting > MAX_EAGER_REDRAWS
      ) {
        whenInView(cell.node, redraw);
      } else {
        redraw();
      }
    }
  }

  private _draw(cells: CodeCell[]): void {
    const positions = queuePositions(this._options.server.store.jobs.reverse());
    cells.forEach(cell => this._failures.update(cell));
    const heads = this._failures.takeHeads() as CodeCell[];
    for (const cell of new Set([...cells, ...heads])) {
      const entry = this._entries.get(cell);
      if (entry) {
        this._drawCell(entry, positions);
      }
    }
    this._drawHeadings(positions);
    if (this._active.size) {
      void this._clock.invoke();
    }
  }

  private _drawCell(entry: IEntry, positions: Map<string, number>): void {
    const { settings } = this._options;
    const { cell, source } = entry;
    const { execution } = source;
    this._active[isActive(execution.state) ? 'add' : 'delete'](cell);
    if (!cell.isPlaceholder()) {
      markLines(
        cell,
        settings.showMarkers ? execution : null,
        source.code ?? null
      );
    }
    if (!settings.showMarkers || cell.isPlaceholder()) {
      entry.marker?.dispose();
      entry.marker = undefined;
      return;
    }
    entry.marker ??= this._createMarker();
    this._stacks.update(entry.marker, execution);
    this._variables.update(entry.marker, execution, () =>
      this._processes.hasEndedSince(execution, entry.panel.sessionContext)
    );
    entry.marker.draw(execution, this._contextOf(entry, positions));
    this._attach(entry.marker, cell, entry);
  }

  /** Gives each collapsed heading the marker of the hidden cell that runs, or is next. */
  private _drawHeadings(positions: Map<string, number>): void {
    const old = this._headings;
    this._headings = new Map();
    const hidden = this._options.settings.showMarkers
      ? markedByHeading(this._active, this._entries)
      : [];
    for (const [heading, entry] of hidden) {
      const marker = old.get(heading) ?? this._createMarker();
      old.delete(heading);
      this._headings.set(heading, marker);

      marker.draw(entry.source.execution, {
        ...this._contextOf(entry, positions),
        isHidden: true
      });
      this._attach(marker, heading, entry);
    }
    old.forEach(marker => marker.dispose());
  }

  private _contextOf(
    entry: IEntry,
    positions: Map<string, number>
  ): IMarkerContext {
    const { backend, server } = this._options;
    const { store } = server;
    const { source, panel } = entry;
    const { execution } = source;
    const { request_id, job_id, state, stopping } = execution;
    const kernel = isActive(state) ? store.kernelOf(job_id) : undefined;
    const continuation = this._failures.of(entry);
    const now = store.now();
    entry.stoppingSince = stopping ? (entry.stoppingSince ?? now) : undefined;
    return {
      now,
      position: positions.get(request_id) ?? null,
      kernel,
      outdated: outdatedOf(source),
      link: backend.link,
      inNotebook: panel instanceof NotebookPanel,
      laterRuns: source.laterRuns?.length ?? 0,
      stoppingFor: (now - (entry.stoppingSince ?? now)) / 1000,
      lostVariables: this._processes.hasEndedSince(
        execution,
        panel.sessionContext
      ),
      lacksOutput: !!source.lacksOutput,
      isHidden: false,
      hasSkipped: !!continuation?.skipped.length,
      canContinue: !!continuation?.canContinue,
      isAtTop:
        !!continuation &&
        (panel as NotebookPanel).content.widgets.find(
          ({ model }) => model.type === 'code'
        ) === entry.cell,
      isStackOpen: !!entry.marker && this._stacks.isOpen(entry.marker),
      areVariablesOpen: !!entry.marker && this._variables.isOpen(entry.marker),
      nextTimeout: state === 'timeout' ? this.nextTimeoutOf(entry) : null,
      ownDeadline: ownDeadline(entry.cell.model, this._options.trans)
    };
  }

  private _active = new Set<CodeCell>();
  private _entries = new Map<CodeCell, IEntry>();
  private _failures: Failures;
  private _headings = new Map<Cell, Marker>();
  private _clock = this.own(
    new Throttler(() => this._tick(), {
      limit: TICK,
      edge: 'trailing'
    })
  );
  private _processes: KernelProcesses;
  private _shownBy = new WeakMap<Marker, IEntry>();
  private _stacks: OpenStacks;
  private _variables: OpenVariables;
  private _stale = this.own(new Batch<CodeCell>(cells => this._draw(cells)));
}

export namespace Markers {
  export interface IOptions {
    backend: IBackend;
    server: IVigilServer;
    settings: Settings;
    trans: TranslationBundle;
  }
}
