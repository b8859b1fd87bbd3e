import type { Cell, CodeCell } from '@jupyterlab/cells';
import type { ConsolePanel } from '@jupyterlab/console';
import { NotebookPanel } from '@jupyterlab/notebook';
import type { PanelLayout } from '@lumino/widgets';
import { Batch } from '../execution/batch';
import type { IServices } from '../execution/session';
import { type IExecution, isActive } from '../model/types';
import type { Action, ICircumstances } from './describe';
import { hiddenByHeading } from './headings';
import { placesInLine } from './line';
import { Variables } from './variables';
import { Marker } from './widget';

/** What a marker stands for. */
export interface IMarkerSource {
  readonly execution: IExecution;
  /** The runs of the same cell that wait behind the one that is shown. */
  readonly laterRuns?: readonly IExecution[];
  /** The output of the one that is shown does not go to the cell. */
  readonly lacksOutput?: boolean;
}

/** A cell with a marker, and where it is. */
export interface IMarked {
  readonly cell: CodeCell;
  readonly panel: NotebookPanel | ConsolePanel;
  source: IMarkerSource;
}

interface IEntry extends IMarked {
  marker?: Marker;
  /** When this page first saw that its execution is being stopped. */
  stoppingSince?: number;
}

/** Twice a second, so that no second of a running clock is skipped. */
const TICK = 500;

function attach(marker: Marker, cell: Cell): void {
  if (!marker.parent) {
    const layout = cell.layout as PanelLayout;
    const input = layout.widgets.findIndex(part =>
      part.hasClass('jp-Cell-inputWrapper')
    );
    layout.insertWidget(input + 1, marker);
  }
}

/** Every marker of the page. They are drawn together, and only while something runs. */
export class Markers {
  constructor(
    private _services: IServices,
    private _act: (action: Action, marked: IMarked) => void
  ) {
    const { server, settings } = _services;
    const redrawAll = (): void => this._redraw(this._entries.keys());
    this._variables = new Variables(_services);
    this._variables.changed.connect(redrawAll);
    settings.changed.connect(redrawAll);
    server.stream.connectionChanged.connect(() => this._redraw(this._active));
  }

  /** Gives a cell its marker, redraws it, or with null takes it away. */
  set(
    cell: CodeCell,
    source: IMarkerSource | null,
    panel: IMarked['panel']
  ): void {
    const entry = this._entries.get(cell);
    if (!source) {
      entry?.marker?.dispose();
      this._forget(cell);
      return;
    }
    if (!entry) {
      this._entries.set(cell, { cell, panel, source });
      this._variables.watch(panel.sessionContext);
      cell.disposed.connect(this._forget, this);
      // Until a cell is first in view, it has no input for the marker to follow.
      void cell.ready.then(() => this._stale.add(cell));
    } else if (entry.source !== source) {
      entry.source = source;
      // Never show the last run's outcome for a cell that was just run again.
      if (!this._active.has(cell)) {
        entry.marker?.draw(
          source.execution,
          this._circumstances(entry, new Map())
        );
      }
    }
    this._stale.add(cell);
  }

  private _forget(cell: CodeCell): void {
    this._entries.delete(cell);
    if (this._active.delete(cell)) {
      // A heading may show it.
      this._stale.add(cell);
    }
  }

  private _redraw(cells: Iterable<CodeCell>): void {
    for (const cell of cells) {
      this._stale.add(cell);
    }
  }

  private _draw(cells: CodeCell[]): void {
    const positions = placesInLine(this._services.server.store.jobs.reverse());
    for (const cell of cells) {
      const entry = this._entries.get(cell);
      if (entry) {
        this._drawCell(entry, positions);
      }
    }
    this._drawHeadings(positions);
    if (this._active.size) {
      this._timer ||= window.setTimeout(() => {
        this._timer = 0;
        this._redraw(this._active);
      }, TICK);
    }
  }

  private _drawCell(entry: IEntry, positions: Map<string, number>): void {
    const { settings, trans } = this._services;
    const { cell, source } = entry;
    const { execution } = source;
    this._active[isActive(execution.state) ? 'add' : 'delete'](cell);
    if (!settings.showMarkers || cell.isPlaceholder()) {
      entry.marker?.dispose();
      entry.marker = undefined;
      return;
    }
    entry.marker ??= new Marker(trans);
    entry.marker.act = action => this._act(action, entry);
    entry.marker.draw(execution, this._circumstances(entry, positions));
    attach(entry.marker, cell);
  }

  /** A collapsed heading shows the marker of the hidden cell that runs, or is next. */
  private _drawHeadings(positions: Map<string, number>): void {
    const old = this._headings;
    this._headings = new Map();
    for (const [heading, entry] of this._hiddenEntries()) {
      const marker = old.get(heading) ?? new Marker(this._services.trans);
      old.delete(heading);
      this._headings.set(heading, marker);
      marker.act = action => this._act(action, entry);
      marker.draw(entry.source.execution, {
        ...this._circumstances(entry, positions),
        isHidden: true
      });
      attach(marker, heading);
    }
    old.forEach(marker => marker.dispose());
  }

  private *_hiddenEntries(): Iterable<[heading: Cell, entry: IEntry]> {
    const panels = [...this._active]
      .filter(cell => cell.isHidden && this._services.settings.showMarkers)
      .map(cell => this._entries.get(cell)!.panel)
      .filter(panel => panel instanceof NotebookPanel);
    for (const { content } of new Set(panels)) {
      for (const [heading, cells] of hiddenByHeading(content)) {
        const entries = (cells as CodeCell[])
          .filter(cell => this._active.has(cell))
          .map(cell => this._entries.get(cell)!);
        const entry =
          entries.find(each => each.source.execution.state !== 'queued') ??
          entries[0];
        if (entry && !heading.isPlaceholder()) {
          yield [heading, entry];
        }
      }
    }
  }

  private _circumstances(
    entry: IEntry,
    positions: Map<string, number>
  ): ICircumstances {
    const { server, local } = this._services;
    const { store, stream } = server;
    const { source, panel } = entry;
    const { execution } = source;
    const { request_id, job_id, state, stopping } = execution;
    const kernelId = state === 'running' && store.job(job_id)?.kernel_id;
    const now = store.now();
    entry.stoppingSince = stopping ? (entry.stoppingSince ?? now) : undefined;
    return {
      now,
      position: positions.get(request_id) ?? null,
      cpu: kernelId ? (store.kernel(kernelId)?.cpu ?? null) : null,
      link: local.isOn
        ? 'local'
        : stream.connection === 'offline'
          ? 'offline'
          : 'online',
      inNotebook: panel instanceof NotebookPanel,
      laterRuns: source.laterRuns?.length ?? 0,
      stoppingFor: (now - (entry.stoppingSince ?? now)) / 1000,
      lostVariables: this._variables.areGone(execution, panel.sessionContext),
      lacksOutput: !!source.lacksOutput,
      isHidden: false
    };
  }

  private _active = new Set<CodeCell>();
  private _entries = new Map<CodeCell, IEntry>();
  private _headings = new Map<Cell, Marker>();
  private _stale = new Batch<CodeCell>(cells => this._draw(cells));
  private _timer = 0;
  private _variables: Variables;
}
