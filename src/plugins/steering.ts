import type {
  JupyterFrontEnd,
  JupyterFrontEndPlugin
} from '@jupyterlab/application';
import { ICommandPalette } from '@jupyterlab/apputils';
import { INotebookTracker } from '@jupyterlab/notebook';
import type { IExecution, IKernel } from '../model/types';
import { NotebookController } from '../notebooks/controller';
import type { NextSteps } from '../notebooks/nextsteps';
import { type ITarget, MENU_ARGUMENTS, targetOf } from '../notebooks/target';
import { CommandIDs } from '../shared/commands';
import { reportError } from '../shared/dialogs';
import { type IPage, Tokens } from './tokens';

interface ISteeringCommand {
  label: string | ((target: ITarget | null) => string);
  /** Whether it works in the page alone. */
  isLocal?: boolean;
  isEnabled(target: ITarget): unknown;
  execute(target: ITarget): Promise<unknown>;
}

function steeringCommands(
  { backend, server, trans }: IPage,
  steps: NextSteps
): Record<string, ISteeringCommand> {
  const kernelOf = (target: ITarget | null): IKernel | undefined =>
    server.store.kernel(target?.panel.sessionContext.session?.kernel?.id ?? '');
  const queuedIn = ({ panel, cells }: ITarget): IExecution | undefined => {
    const { executions } = NotebookController.of(panel.model) ?? {};
    const entry = cells.length === 1 && executions?.ofCell(cells[0].model);
    return entry && entry.execution.state === 'queued'
      ? entry.execution
      : undefined;
  };
  const move = (label: string, direction: 'up' | 'down'): ISteeringCommand => ({
    label,
    isEnabled: queuedIn,
    execute: async target =>
      server.rest.move(await backend.idOf(queuedIn(target)!), direction)
  });
  return {
    [CommandIDs.togglePause]: {
      label: target =>
        kernelOf(target)?.queue_paused
          ? trans.__('Unpause Queue')
          : trans.__('Pause Queue'),
      isEnabled: kernelOf,
      execute: target => {
        const { id, queue_paused } = kernelOf(target)!;
        return server.rest.setPaused(id, !queue_paused);
      }
    },
    [CommandIDs.runNext]: {
      label: trans.__('Run Next'),
      isEnabled: ({ cells }) => cells.length,
      execute: ({ panel, cells }) => steps.runNext(panel, cells)
    },
    [CommandIDs.moveUp]: move(trans.__('Move Up in Queue'), 'up'),
    [CommandIDs.moveDown]: move(trans.__('Move Down in Queue'), 'down'),
    [CommandIDs.runOutdated]: {
      label: trans.__('Run Outdated Cells'),
      isLocal: true,
      isEnabled: () => true,
      execute: ({ panel }) => steps.runOutdated(panel)
    }
  };
}

function addContinueCommand(
  { commands }: JupyterFrontEnd,
  { markers, server, trans }: IPage,
  tracker: INotebookTracker,
  steps: NextSteps
): void {
  commands.addCommand(CommandIDs.continueJob, {
    label: trans.__('Continue from here'),
    describedBy: {
      args: {
        type: 'object',
        properties: { id: { type: 'string', description: 'A job’s id' } }
      }
    },
    execute: async ({ id }) => {
      const job = server.store.job(String(id));
      const panel = tracker.find(({ context }) => context.path === job?.path);
      const marked = job && panel && markers.continuationOf(panel, job);
      if (marked) {
        void steps.take('continue', marked).catch(reportError);
      } else if (panel && !job?.output) {
        throw new Error(trans.__('None of the cells that it left can go on.'));
      } else if (job?.path) {
        // With the notebook closed, its present code is that of the file.
        await server.rest.resume(job.path);
      }
    }
  });
}

export const steeringPlugin: JupyterFrontEndPlugin<void> = {
  id: 'jupyterlab-vigil:steering',
  description: 'Adds the commands that pause and reorder a queue, and go on.',
  autoStart: true,
  requires: [Tokens.page, Tokens.nextSteps, INotebookTracker],
  optional: [ICommandPalette],
  activate: (
    app,
    page: IPage,
    steps: NextSteps,
    tracker: INotebookTracker,
    palette: ICommandPalette | null
  ) => {
    addContinueCommand(app, page, tracker, steps);
    for (const [id, it] of Object.entries(steeringCommands(page, steps))) {
      const enabledFor = (underMenu: unknown): ITarget | null => {
        const target = targetOf(app, tracker, underMenu);
        const works = it.isLocal || page.backend.link === 'online';
        return works && target && it.isEnabled(target) ? target : null;
      };
      app.commands.addCommand(id, {
        label: ({ underMenu }) =>
          typeof it.label === 'string'
            ? it.label
            : it.label(targetOf(app, tracker, underMenu)),
        describedBy: MENU_ARGUMENTS,
        isEnabled: ({ underMenu }) => !!enabledFor(underMenu),
        execute: ({ underMenu }) => {
          const target = enabledFor(underMenu);
          return target && it.execute(target).catch(reportError);
        }
      });
      palette?.addItem({ command: id, category: page.trans.__('Vigil') });
    }
  }
};
