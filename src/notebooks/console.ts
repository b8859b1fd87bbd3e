import { CodeCell } from '@jupyterlab/cells';
import type { ConsolePanel } from '@jupyterlab/console';
import { InputBox } from '../compat/inputbox';
import type {
  InterceptorFactory,
  IRequestSource
} from '../execution/interceptor';
import type { Run } from '../execution/run';
import type { Markers } from '../marker/markers';
import type { IBackend } from '../server/backend';
import type { IVigilServer } from '../server/server';
import { Disposable } from '../shared/disposable';
import { CellExecution } from './cellexecution';
import { KernelReconnector } from './reconnect';

/** Keeps the markers and input boxes of the cells of one console up to date. */
export class ConsoleController extends Disposable {
  constructor(
    private _panel: ConsolePanel,
    private _options: ConsoleController.IOptions
  ) {
    super();
    const { console } = _panel;
    const { createInterceptor, server } = _options;
    this.own(
      createInterceptor(console.sessionContext, id => this._findSource(id))
    );
    this.own(new KernelReconnector(console.sessionContext, server));
    _options.backend.onRecord(record => {
      const entry = this._byRequest.get(record.request_id);
      if (entry) {
        entry.record = record;
      }
    }, this);
    console.disposed.connect(this.dispose, this);
  }

  override dispose(): void {
    this._byRequest.forEach(entry => entry.dispose());
    super.dispose();
  }

  private _findSource(cellId: unknown): IRequestSource | null {
    const cell = [...this._panel.console.cells].find(
      each => each.model.id === cellId
    );
    return cell instanceof CodeCell
      ? { metadata: {}, adopt: run => this._addRun(cell, run) }
      : null;
  }

  private _addRun(cell: CodeCell, run: Run): void {
    const { markers } = this._options;
    const box = new InputBox(cell, run);
    const entry = new CellExecution(run);
    entry.changed.connect(() => {
      markers.set(cell, entry, this._panel);
      box.update(entry.record?.state ?? run.state);
    });
    this._byRequest.set(entry.requestId, entry);
    cell.disposed.connect(() => {
      this._byRequest.delete(entry.requestId);
      entry.dispose();
    });
    markers.set(cell, entry, this._panel);
  }

  private _byRequest = new Map<string, CellExecution>();
}

export namespace ConsoleController {
  export interface IOptions {
    backend: IBackend;
    createInterceptor: InterceptorFactory;
    markers: Markers;
    server: IVigilServer;
  }
}
