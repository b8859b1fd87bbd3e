/** What the buttons of a marker do. The deadline commands share these dialogs. */
import type { ICellModel } from '@jupyterlab/cells';
import type { INotebookModel } from '@jupyterlab/notebook';
import type { TranslationBundle } from '@jupyterlab/translation';
import { formatDuration } from '../model/format';
import { timeoutIn } from '../model/settings';
import type { IExecution } from '../model/types';
import type { IBackend } from '../server/backend';
import type { IVigilServer } from '../server/server';
import { askToRestart } from '../shared/dialogs';
import type { Action } from './describe';
import { askDuration } from './dialog';
import type { IMarked } from './markers';

export interface IActionOptions {
  readonly backend: IBackend;
  readonly server: IVigilServer;
  readonly trans: TranslationBundle;
}

type Holder = ICellModel | INotebookModel;

/** Asks for a deadline and keeps it in metadata. Returns it, or null if cancelled. */
export async function editDeadline(
  holders: Holder[],
  title: string,
  { trans }: IActionOptions
): Promise<string | null> {
  const current = timeoutIn(holders[0].getMetadata('vigil')) ?? '';
  const answer = await askDuration(
    {
      title,
      label: trans.__('Interrupt after'),
      help: trans.__(
        'Such as 90s, 10m or 1h30m. 0 means no deadline. Leave it empty for the default.'
      ),
      value: typeof current === 'string' ? current : JSON.stringify(current),
      optional: true
    },
    trans
  );
  for (const holder of answer === null
    ? []
    : holders.filter(each => !each.isDisposed)) {
    const old = holder.getMetadata('vigil');
    const vigil = { ...(typeof old === 'object' && old), timeout: answer };
    if (!answer) {
      delete vigil.timeout;
    }
    if (Object.keys(vigil).length) {
      holder.setMetadata('vigil', vigil);
    } else {
      holder.deleteMetadata('vigil');
    }
  }
  return answer;
}

/** Moves the deadline of this one execution. */
export async function extendDeadline(
  { id, timeout }: IExecution,
  { backend, trans }: IActionOptions
): Promise<void> {
  const answer = await askDuration(
    {
      title: timeout
        ? trans.__('Extend Deadline')
        : trans.__('Deadline for This Run'),
      label: trans.__('Interrupt after'),
      help: trans.__(
        'Counted from the start of the cell, such as 90s, 10m or 1h30m. 0 means no deadline.'
      ),
      value: timeout ? formatDuration(timeout * 2) : '',
      optional: false
    },
    trans
  );
  if (answer) {
    await backend.setTimeout(id, answer);
  }
}

export async function runMarkerAction(
  options: IActionOptions,
  action: Action,
  marked: IMarked
): Promise<void> {
  const { execution, laterRuns = [] } = marked.source;
  switch (action) {
    case 'cancel':
      // Cancel a queued cell's later runs too, last first so that none can start.
      // For a running cell, the interrupt skips them.
      for (const { id } of execution.state === 'queued'
        ? [...laterRuns].reverse()
        : []) {
        await options.backend.cancelExecution(id);
      }
      return options.backend.cancelExecution(execution.id);
    case 'interrupt':
      return options.backend.cancelExecution(execution.id);
    case 'extend':
    case 'limit':
      return extendDeadline(execution, options);
    case 'deadline':
      return void (await editDeadline(
        [marked.cell.model],
        options.trans.__('Cell Deadline'),
        options
      ));
    case 'restart':
      if (await askToRestart(options.trans)) {
        await marked.panel.sessionContext.restartKernel();
      }
      return;
    case 'log':
      window.open(
        options.server.rest.logUrl(execution.id),
        '_blank',
        'noopener'
      );
  }
}
