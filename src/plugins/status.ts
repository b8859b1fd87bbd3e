import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { ICommandPalette } from '@jupyterlab/apputils';
import { INotebookTracker } from '@jupyterlab/notebook';
import { IStatusBar } from '@jupyterlab/statusbar';
import { ITranslator } from '@jupyterlab/translation';
import { currentOf, isUnderWay } from '../model/job';
import type { IJob } from '../model/types';
import { goToJob } from '../panel/services';
import type { IVigilServer } from '../server/server';
import { CommandIDs, NO_ARGUMENTS } from '../shared/commands';
import { followJobs } from '../status/followjobs';
import { StatusItem, statusText } from '../status/statusitem';
import { markTab } from '../status/tabs';
import { IVigil } from '../tokens';
import { Tokens } from './tokens';

export const statusPlugin: JupyterFrontEndPlugin<void> = {
  id: 'jupyterlab-vigil:status',
  description: "Shows what runs in the status bar and on notebooks' tabs.",
  requires: [IVigil, Tokens.server, ITranslator],
  optional: [IStatusBar, INotebookTracker, ICommandPalette],
  autoStart: true,
  activate: (
    { commands, shell },
    vigil: IVigil,
    server: IVigilServer,
    translator: ITranslator,
    statusBar: IStatusBar | null,
    notebooks: INotebookTracker | null,
    palette: ICommandPalette | null
  ) => {
    const trans = translator.load('jupyterlab_vigil');
    const { store, stream } = server;
    const item = new StatusItem(
      trans,
      () => void commands.execute(CommandIDs.showPanel)
    );
    if (statusBar) {
      statusBar.registerStatusItem(item.id, { item, align: 'left', rank: 2 });
    } else {
      // Notebook 7 has no status bar, and shows no tabs for its side panels.
      shell.add(item, 'menu', { rank: 10_010 });
    }

    const running = (): IJob | undefined => {
      const jobs = store.jobs.filter(
        job => isUnderWay(job) && job.path && currentOf(job)?.cell_id
      );
      const path = notebooks?.currentWidget?.context.path;
      return jobs.find(job => job.path === path) ?? jobs[0];
    };
    commands.addCommand(CommandIDs.jumpToRunning, {
      label: trans.__('Jump to Running Cell'),
      describedBy: NO_ARGUMENTS,
      isEnabled: () => running() !== undefined,
      execute: () => {
        const job = running();
        return job && goToJob({ vigil, trans }, job);
      }
    });
    palette?.addItem({
      command: CommandIDs.jumpToRunning,
      category: trans.__('Vigil')
    });

    const refresh = followJobs(server, () => {
      const { jobs } = store;
      const paused = store.kernels.filter(kernel => kernel.queue_paused);
      item.text = statusText(jobs, stream.connection, trans, paused.length);
      notebooks?.forEach(panel => markTab(panel, jobs, trans));
    });
    notebooks?.widgetAdded.connect((_, panel) => {
      panel.sessionContext.kernelChanged.connect(refresh);
      panel.context.pathChanged.connect(refresh);
      refresh();
    });
  }
};
