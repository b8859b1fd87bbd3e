/** What the buttons of a marker do. The deadline commands share these dialogs. */
import { Notification } from '@jupyterlab/apputils';
import type { Cell, ICellModel } from '@jupyterlab/cells';
import { type INotebookModel, NotebookPanel } from '@jupyterlab/notebook';
import type { TranslationBundle } from '@jupyterlab/translation';
import { parseDuration } from '../model/duration';
import { elapsed, formatDuration } from '../model/format';
import { fullName } from '../model/names';
import { timeoutIn } from '../model/settings';
import { titleOf } from '../model/title';
import { type IExecution, isActive } from '../model/types';
import type { IBackend } from '../server/backend';
import type { IVigilServer } from '../server/server';
import { askToConfirm } from '../shared/dialogs';
import type { Action } from './buttons';
import { askDuration } from './dialog';
import type { IMarked } from './source';

export interface IActionOptions {
  readonly backend: IBackend;
  readonly server: IVigilServer;
  readonly trans: TranslationBundle;
}

type Holder = ICellModel | INotebookModel;

/** Returns how long an execution has run if a limit of `seconds` would stop it at once, else null. */
function overrun(
  execution: IExecution,
  seconds: number | null,
  server: IVigilServer
): string | null {
  const soFar =
    elapsed(server.store.latest(execution), server.store.now()) ?? 0;
  return seconds && seconds <= soFar ? formatDuration(soFar) : null;
}

/** Names cells for a dialog by their numbers, and a single cell also by its title. */
function nameCells(
  cells: readonly Cell[],
  panel: NotebookPanel,
  trans: TranslationBundle
): string {
  const places = cells.map(cell => panel.content.widgets.indexOf(cell) + 1);
  if (cells.length > 1) {
    return trans.__('Cells %1', places.join(', '));
  }
  const title = titleOf(cells[0].model.sharedModel.getSource());
  return [trans.__('Cell %1', places[0]), title].filter(Boolean).join(': ');
}

/** Asks for a deadline and keeps it in metadata. Returns it, or null if cancelled. */
export async function editDeadline(
  holders: Holder[],
  heading: { title: string; target: string },
  { trans }: IActionOptions
): Promise<string | null> {
  const current = timeoutIn(holders[0].getMetadata('vigil')) ?? '';
  const answer = await askDuration(
    {
      ...heading,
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

/** Asks for the deadline of code cells. Returns it, or null if cancelled. */
export function editCellDeadline(
  cells: readonly Cell[],
  panel: NotebookPanel,
  options: IActionOptions
): Promise<string | null> {
  const { trans } = options;
  return editDeadline(
    cells.map(cell => cell.model),
    {
      title: trans.__('Cell Deadline'),
      target: nameCells(cells, panel, trans)
    },
    options
  );
}

/** Applies a cell's new deadline to its current run too, unless that would stop the run at once. */
export async function applyToRun(
  execution: IExecution,
  deadline: string,
  options: IActionOptions
): Promise<void> {
  const { backend, server, trans } = options;
  const soFar = overrun(execution, parseDuration(deadline), server);
  if (soFar) {
    Notification.info(
      trans.__(
        'The cell has run for %1 already, and goes on. Its deadline holds from the next run.',
        soFar
      ),
      { autoClose: 10_000 }
    );
  } else if (!execution.stopping) {
    await backend.setTimeout(await backend.idOf(execution), deadline);
  }
}

/** Adds time to the deadline of this one execution, or gives it one. */
export function extendDeadline(
  execution: IExecution,
  options: IActionOptions
): Promise<void> {
  return (execution.timeout ? addTime : limitRun)(execution, options);
}

async function addTime(
  execution: IExecution,
  { backend, server, trans }: IActionOptions
): Promise<void> {
  const limit = formatDuration(execution.timeout!);
  const answer = await askDuration(
    {
      title: trans.__('Extend Deadline'),
      target: execution.title,
      label: trans.__('Add to its limit of %1', limit),
      help: trans.__('Such as 90s, 10m or 1h30m. 0 removes the deadline.'),
      value: limit,
      optional: false
    },
    trans
  );
  const { id, timeout } = server.store.latest(execution);
  // If someone has removed the deadline meanwhile, more time must not bring one back.
  if (answer && timeout) {
    const more = parseDuration(answer)!;
    await backend.setTimeout(id, more && timeout + more);
  }
}

async function limitRun(
  execution: IExecution,
  options: IActionOptions
): Promise<void> {
  const { backend, server, trans } = options;
  const answer = await askDuration(
    {
      title: trans.__('Deadline for This Run'),
      target: execution.title,
      label: trans.__('Interrupt after'),
      help: trans.__(
        'Counted from the start of the cell, such as 90s, 10m or 1h30m. 0 means no deadline.'
      ),
      value: '',
      optional: false,
      problemWith: seconds => {
        const soFar = overrun(execution, seconds, server);
        return (
          soFar &&
          trans.__(
            'The cell has run for %1 already, so that would stop it at once.',
            soFar
          )
        );
      }
    },
    trans
  );
  if (answer) {
    await backend.setTimeout(await backend.idOf(execution), answer);
  }
}

/** Asks whether to restart the kernel of a cell that will not stop, and does so if it still runs. */
async function restart(
  { panel, source }: IMarked,
  { server, trans }: IActionOptions
): Promise<void> {
  const { execution } = source;
  const { sessionContext } = panel;
  const isConfirmed = await askToConfirm(
    trans.__('Restart the kernel of %1?', fullName(sessionContext.path, trans)),
    trans.__('Its cells stop, and all variables will be lost.'),
    trans.__('Restart')
  );
  if (isConfirmed && isActive(server.store.latest(execution).state)) {
    await sessionContext.restartKernel();
  } else if (isConfirmed) {
    Notification.info(
      trans.__('The cell has stopped by now, so its kernel was not restarted.'),
      { autoClose: 10_000 }
    );
  }
}

async function toggleNotify(
  execution: IExecution,
  options: IActionOptions
): Promise<void> {
  const { notify } = execution;
  // Ask for permission now: a browser allows that only during a click.
  if (!notify && window.Notification?.permission === 'default') {
    void window.Notification.requestPermission();
  }
  await options.server.rest.setNotify(
    await options.backend.idOf(execution),
    !notify
  );
}

export async function runMarkerAction(
  options: IActionOptions,
  action: Action,
  marked: IMarked
): Promise<void> {
  const { cell, panel, source } = marked;
  const { execution, laterRuns = [] } = source;
  switch (action) {
    case 'cancel':
      // Cancel a queued cell's later runs too, last first so that none can start.
      // For a running cell, the interrupt skips them.
      for (const run of execution.state === 'queued'
        ? [...laterRuns].reverse()
        : []) {
        await options.backend.cancelExecution(await options.backend.idOf(run));
      }
      return options.backend.cancelExecution(
        await options.backend.idOf(execution)
      );
    case 'interrupt':
      return options.backend.cancelExecution(execution.id);
    case 'extend':
    case 'limit':
      return extendDeadline(execution, options);
    case 'deadline':
      if (panel instanceof NotebookPanel) {
        await editCellDeadline([cell], panel, options);
      }
      return;
    case 'notify':
      return toggleNotify(execution, options);
    case 'guard':
      return options.server.rest.setGuard(
        execution.id,
        !execution.stop_before_limit
      );
    case 'unpause':
      return options.server.rest.setPaused(
        options.server.store.job(execution.job_id)!.kernel_id,
        false
      );
    case 'restart':
      return restart(marked, options);
    case 'log':
      window.open(
        options.server.rest.logUrl(execution.id),
        '_blank',
        'noopener'
      );
  }
}
