import type { CodeCell } from '@jupyterlab/cells';
import type { PanelLayout } from '@lumino/widgets';
import { Batch } from '../execution/batch';
import type { IServices } from '../execution/session';
import { type IExecution, isActive } from '../model/types';
import type { Action, ICircumstances } from './describe';
import { Marker } from './widget';

/** What a marker stands for. */
export interface IMarkerSource {
  readonly execution: IExecution;
  readonly inNotebook: boolean;
  /** How many later runs of the same cell wait behind the one that is shown. */
  readonly laterRuns?: number;
}

export type MarkerAction = (
  action: Action,
  execution: IExecution,
  cell: CodeCell
) => void;

interface IEntry {
  source: IMarkerSource;
  marker?: Marker;
}

/** Twice a second, so that no second of a running clock is skipped. */
const TICK = 500;

/** Every marker of the page. They are drawn together, and only while something runs. */
export class Markers {
  constructor(
    private _services: IServices,
    private _act: MarkerAction
  ) {
    const { server, settings } = _services;
    server.stream.connectionChanged.connect(() => this._redraw(this._active));
    settings.changed.connect(() => this._redraw(this._entries.keys()));
  }

  /** Gives a cell its marker, redraws it, or with null takes it away. */
  set(cell: CodeCell, source: IMarkerSource | null): void {
    const entry = this._entries.get(cell);
    if (!source) {
      entry?.marker?.dispose();
      this._forget(cell);
      return;
    }
    if (!entry) {
      this._entries.set(cell, { source });
      cell.disposed.connect(this._forget, this);
      // Until a cell is first in view, it has no input for the marker to follow.
      void cell.ready.then(() => this._stale.add(cell));
    } else if (entry.source !== source) {
      entry.source = source;
      // Never show the last run's outcome for a cell that was just run again.
      entry.marker?.draw(
        source.execution,
        this._circumstances(source, new Map())
      );
    }
    this._stale.add(cell);
  }

  private _forget(cell: CodeCell): void {
    this._entries.delete(cell);
    this._active.delete(cell);
  }

  private _redraw(cells: Iterable<CodeCell>): void {
    for (const cell of cells) {
      this._stale.add(cell);
    }
  }

  private _draw(cells: CodeCell[]): void {
    const positions = this._positions();
    for (const cell of cells) {
      const entry = this._entries.get(cell);
      if (entry && !cell.isPlaceholder()) {
        this._drawOne(cell, entry, positions);
      }
    }
    if (this._active.size) {
      this._timer ||= window.setTimeout(() => {
        this._timer = 0;
        this._redraw(this._active);
      }, TICK);
    }
  }

  private _drawOne(
    cell: CodeCell,
    entry: IEntry,
    positions: Map<string, number>
  ): void {
    const { settings, trans } = this._services;
    const { execution } = entry.source;
    this._active[isActive(execution.state) ? 'add' : 'delete'](cell);
    if (!settings.showMarkers) {
      entry.marker?.dispose();
      entry.marker = undefined;
      return;
    }
    entry.marker ??= new Marker(trans, action =>
      this._act(action, entry.source.execution, cell)
    );
    entry.marker.draw(execution, this._circumstances(entry.source, positions));
    if (!entry.marker.parent) {
      const layout = cell.layout as PanelLayout;
      const input = layout.widgets.findIndex(part =>
        part.hasClass('jp-Cell-inputWrapper')
      );
      layout.insertWidget(input + 1, entry.marker);
    }
  }

  private _circumstances(
    source: IMarkerSource,
    positions: Map<string, number>
  ): ICircumstances {
    const { server, local } = this._services;
    const { store, stream } = server;
    const { request_id, job_id, state } = source.execution;
    const kernelId = state === 'running' && store.job(job_id)?.kernel_id;
    return {
      now: store.now(),
      position: positions.get(request_id) ?? null,
      cpu: kernelId ? (store.kernel(kernelId)?.cpu ?? null) : null,
      link: local.isOn
        ? 'local'
        : stream.connection === 'offline'
          ? 'offline'
          : 'online',
      inNotebook: source.inNotebook
    };
  }

  /** Each queued execution's place in its kernel's line, by request id. */
  private _positions(): Map<string, number> {
    const positions = new Map<string, number>();
    const lengths = new Map<string, number>();
    for (const job of this._services.server.store.jobs.reverse()) {
      for (const { state, request_id } of isActive(job.state)
        ? job.executions
        : []) {
        if (state === 'queued') {
          lengths.set(job.kernel_id, (lengths.get(job.kernel_id) ?? 0) + 1);
          positions.set(request_id, lengths.get(job.kernel_id)!);
        }
      }
    }
    return positions;
  }

  private _active = new Set<CodeCell>();
  private _entries = new Map<CodeCell, IEntry>();
  private _stale = new Batch<CodeCell>(cells => this._draw(cells));
  private _timer = 0;
}
