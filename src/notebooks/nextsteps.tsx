import {
  Dialog,
  type ISessionContextDialogs,
  Notification,
  showDialog
} from '@jupyterlab/apputils';
import type { Cell } from '@jupyterlab/cells';
import { NotebookActions, type NotebookPanel } from '@jupyterlab/notebook';
import type { TranslationBundle } from '@jupyterlab/translation';
import React from 'react';
import { replaceDeathDialog } from '../compat/deathdialog';
import { longerTimeout, type NextStep } from '../marker/buttons';
import type { Markers } from '../marker/markers';
import { outdatedOf } from '../marker/outdated';
import type { IMarked } from '../marker/source';
import type { Store } from '../model/store';
import { type IExecution, isActive } from '../model/types';
import { reportError } from '../shared/dialogs';
import { NotebookController } from './controller';
import { snapshotCells } from './edits';
import { CellIndex } from './match';

/** Runs cells from a marker's buttons, from commands, and from the dialog about a death. */
export class NextSteps {
  constructor(private _options: NextSteps.IOptions) {}

  async take(step: NextStep, marked: IMarked): Promise<void> {
    const { cell, source } = marked;
    const panel = marked.panel as NotebookPanel;
    const { widgets } = panel.content;
    const { markers } = this._options;
    const controller = NotebookController.of(panel.model);
    const skipped = markers.skippedBy(marked);
    if (step === 'outdated') {
      return this.runOutdated(panel);
    } else if (step === 'swap') {
      const replaces = source.execution.request_id;
      controller?.prepareRun(cell.model, { replaces });
    } else if (step === 'longer') {
      const timeout = longerTimeout(source.execution, {
        nextTimeout: markers.nextTimeoutOf(marked)
      });
      controller?.prepareRun(cell.model, { timeout });
    }
    const last = Math.max(...[cell, ...skipped].map(it => widgets.indexOf(it)));
    const cells = {
      continue: [cell, ...skipped],
      longer: [cell, ...skipped],
      rest: skipped,
      swap: [cell],
      top: widgets
        .slice(0, last + 1)
        .filter(each => !markers.wasCancelled(each, marked))
    };
    await this._run(panel, cells[step]);
  }

  /** Runs the cells of these executions with their present code, from the top down. */
  runAgain(
    panel: NotebookPanel,
    executions: readonly IExecution[]
  ): Promise<void> {
    const { content, context } = panel;
    const cells = new CellIndex(snapshotCells(context.model));
    const known = NotebookController.of(context.model)?.executions;
    const hasIds = context.model.nbformatMinor >= 5;
    const places = executions.map(({ cell_id, cell_index, request_id }) => {
      const id = known?.ofRequest(request_id)?.cell?.id ?? cell_id;
      return cells.withId(id) ?? (hasIds ? null : cell_index);
    });
    return this._run(
      panel,
      content.widgets.filter(
        (cell, at) => cell.model.type === 'code' && places.includes(at)
      )
    );
  }

  /** Runs cells before all that wait. One that waits already is moved up, not run twice. */
  runNext(panel: NotebookPanel, cells: readonly Cell[]): Promise<void> {
    const controller = NotebookController.of(panel.model);
    for (const { model } of cells) {
      const run = controller?.executions.ofCell(model)?.execution;
      const replaces = run?.state === 'queued' ? run.request_id : undefined;
      controller?.prepareRun(model, { next: true, replaces });
    }
    return this._run(panel, cells);
  }

  /** Runs the cells that are outdated and not under way, from the top down. */
  async runOutdated(panel: NotebookPanel): Promise<void> {
    const controller = NotebookController.of(panel.model)!;
    // The marks may lag a moment behind the last edit.
    await controller.outdated.refresh();
    const cells = panel.content.widgets.filter(({ model }) => {
      const entry = controller.executions.ofCell(model);
      return entry && !isActive(entry.execution.state) && outdatedOf(entry);
    });
    if (!cells.length) {
      const text = this._options.trans.__('No cell is outdated.');
      Notification.info(text, { autoClose: 3000 });
    }
    await this._run(panel, cells);
  }

  /** Makes a notebook show the cause when its kernel dies, in place of JupyterLab's dialog. */
  explainDeaths(panel: NotebookPanel): void {
    replaceDeathDialog(panel, () => {
      const { store } = this._options;
      const cause = store.kernel(
        panel.sessionContext.session?.kernel?.id ?? ''
      )?.cause;
      if (cause) {
        this._showDeath(panel, cause).catch(reportError);
      }
      return !!cause;
    });
  }

  private async _showDeath(panel: NotebookPanel, cause: string): Promise<void> {
    const { markers, store, trans } = this._options;
    // Unless the kernel was idle, its last job is the one that died with it.
    const kernelId = panel.sessionContext.session?.kernel?.id;
    const job = store.jobs.find(
      it => it.kernel_id === kernelId && it.state !== 'skipped'
    );
    const died = markers.find(
      ({ source: { execution }, panel: owner }) =>
        owner === panel &&
        execution.state === 'died' &&
        execution.job_id === job?.id
    );
    const execution = died?.source.execution;
    const again = trans.__('Run Again from the Top');
    const { button } = await showDialog({
      title: trans.__('Kernel Died'),
      body: (
        <div className="jp-Vigil-death">
          <strong>{execution?.cause ?? cause}</strong>
          {execution && <p>{trans.__('In the cell: %1', execution.title)}</p>}
          <p>
            {trans.__(
              'The kernel of %1 restarts, without its variables.',
              panel.context.path
            )}
          </p>
        </div>
      ),
      buttons: [
        ...(died ? [Dialog.createButton({ label: again, accept: false })] : []),
        Dialog.okButton({ label: trans.__('Ok') })
      ]
    });
    // Another tab may have run the cell again meanwhile.
    const isCurrent =
      died &&
      !died.cell.isDisposed &&
      died.source.execution.id === execution!.id;
    if (isCurrent && button.label === again) {
      await this.take('top', died);
    }
  }

  private async _run(
    panel: NotebookPanel,
    cells: readonly Cell[]
  ): Promise<void> {
    const { content, sessionContext } = panel;
    await NotebookActions.runCells(
      content,
      cells,
      sessionContext,
      this._options.dialogs ?? undefined
    );
  }
}

export namespace NextSteps {
  export interface IOptions {
    dialogs: ISessionContextDialogs | null;
    markers: Markers;
    store: Store;
    trans: TranslationBundle;
  }
}
