import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { ICommandPalette, ISessionContextDialogs } from '@jupyterlab/apputils';
import { INotebookTracker, type NotebookPanel } from '@jupyterlab/notebook';
import { addToRestartDialog } from '../compat/restartdialog';
import type { IKernel } from '../model/types';
import type { NextSteps } from '../notebooks/nextsteps';
import { mayStop, restartAndKeep } from '../server/keeping';
import { CommandIDs, NO_ARGUMENTS } from '../shared/commands';
import { attempt, reportError } from '../shared/dialogs';
import { ConsentOffer } from '../variables/consent';
import { NotebookVariables } from '../variables/notebook';
import { restartAddition } from '../variables/restart';
import { type IPage, Tokens } from './tokens';

export const variablesPlugin: JupyterFrontEndPlugin<void> = {
  id: 'jupyterlab-vigil:variables',
  description: 'Saves a kernel’s variables, and offers them back.',
  autoStart: true,
  requires: [Tokens.page, Tokens.nextSteps, INotebookTracker],
  optional: [ISessionContextDialogs, ICommandPalette],
  activate: (
    { commands, shell },
    page: IPage,
    steps: NextSteps,
    tracker: INotebookTracker,
    dialogs: ISessionContextDialogs | null,
    palette: ICommandPalette | null
  ) => {
    const { backend, server, trans } = page;
    const { rest, store } = server;
    const kernelOf = (
      panel: Pick<NotebookPanel, 'sessionContext'> | null
    ): IKernel | undefined =>
      backend.link === 'online'
        ? store.kernel(panel?.sessionContext.session?.kernel?.id ?? '')
        : undefined;

    const add = (panel: NotebookPanel): void =>
      void new NotebookVariables(panel, {
        ...page,
        runAgain: (owner, executions) =>
          void steps.runAgain(owner, executions).catch(reportError)
      });
    tracker.forEach(add);
    tracker.widgetAdded.connect((_, panel) => add(panel));

    const consent = new ConsentOffer(rest, trans);
    store.changed.connect((_, change) => {
      const { kernel } = change.type === 'kernel' ? change : { kernel: null };
      const panel = kernel && tracker.find(each => kernelOf(each) === kernel);
      if (panel) {
        consent.consider(panel.context.path, kernel).catch(console.warn);
      }
    });

    if (dialogs) {
      addToRestartDialog(dialogs, sessionContext => {
        const kernel = kernelOf({ sessionContext });
        return kernel ? restartAddition(server, kernel, trans) : null;
      });
    }

    const addCommand = (
      id: string,
      label: string,
      execute: (kernel: IKernel) => Promise<unknown>
    ): void => {
      const current = (): IKernel | undefined => {
        const panel = tracker.currentWidget;
        const kernel =
          panel === shell.currentWidget ? kernelOf(panel) : undefined;
        return kernel?.variables && !kernel.variables.activity
          ? kernel
          : undefined;
      };
      commands.addCommand(id, {
        label,
        describedBy: NO_ARGUMENTS,
        isEnabled: () => !!current(),
        execute: () => {
          const kernel = current();
          return kernel && attempt(label, () => execute(kernel));
        }
      });
      palette?.addItem({ command: id, category: trans.__('Vigil') });
    };
    addCommand(CommandIDs.saveVariables, trans.__('Save Variables'), ({ id }) =>
      rest.saveVariables(id)
    );
    const label = trans.__('Restart and Keep Variables');
    addCommand(CommandIDs.restartAndKeep, label, async kernel => {
      if (await mayStop(server, kernel, label, trans)) {
        // The notebook's banner tells of a failure.
        await restartAndKeep(server, kernel.id, trans).catch(console.warn);
      }
    });
  }
};
