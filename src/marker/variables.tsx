import type { TranslationBundle } from '@jupyterlab/translation';
import React from 'react';
import { insertAfter } from '../compat/celllayout';
import { Variables } from '../inspection/variables';
import { type IExecution, isActive } from '../model/types';
import type { IVigilServer } from '../server/server';
import { moveBetweenRows } from '../shared/parts';
import { UnderView } from './underview';
import type { Marker } from './widget';

/** A kernel's variables, under the marker of one execution. They are read again when that ends. */
class VariablesView extends UnderView {
  constructor(
    public execution: IExecution,
    private _source: Omit<Parameters<typeof Variables>[0], 'revision'>
  ) {
    super('jp-Vigil-variablesView');
  }

  protected render(): JSX.Element {
    const revision = String(isActive(this.execution.state));
    return (
      <div onKeyDown={moveBetweenRows}>
        <Variables {...this._source} revision={revision} />
      </div>
    );
  }
}

/** The views of variables that are open under markers. */
export class OpenVariables {
  constructor(
    private _server: IVigilServer,
    private _trans: TranslationBundle
  ) {}

  isOpen(marker: Marker): boolean {
    return this._open.has(marker);
  }

  toggle(marker: Marker, execution: IExecution): void {
    const { rest, store } = this._server;
    const kernelId = store.kernelOf(execution.job_id)?.id;
    if (this.isOpen(marker) || !kernelId) {
      this._close(marker);
      return;
    }
    const trans = this._trans;
    const view = new VariablesView(execution, { rest, trans, kernelId });
    this._open.set(marker, view);
    marker.disposed.connect(() => view.dispose(), view);
    insertAfter(marker, view);
  }

  /** Closes a marker's view once the marker is another run's, or the variables are gone. */
  update(marker: Marker, execution: IExecution, areGone: () => boolean): void {
    const view = this._open.get(marker);
    if (view && (view.execution.id !== execution.id || areGone())) {
      this._close(marker);
    } else if (view && view.execution.state !== execution.state) {
      view.execution = execution;
      view.update();
    }
  }

  private _close(marker: Marker): void {
    this._open.get(marker)?.dispose();
    this._open.delete(marker);
  }

  private _open = new WeakMap<Marker, VariablesView>();
}
