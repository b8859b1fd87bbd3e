import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { IConsoleTracker } from '@jupyterlab/console';
import { ConsoleController } from '../notebooks/console';
import { type IPage, Tokens } from './tokens';

export const consolesPlugin: JupyterFrontEndPlugin<void> = {
  id: 'jupyterlab-vigil:consoles',
  description: 'Marks and times the cells of consoles.',
  autoStart: true,
  requires: [Tokens.page],
  optional: [IConsoleTracker],
  activate: (_, page: IPage, tracker: IConsoleTracker | null) => {
    tracker?.forEach(panel => new ConsoleController(panel, page));
    tracker?.widgetAdded.connect(
      (_, panel) => new ConsoleController(panel, page)
    );
  }
};
