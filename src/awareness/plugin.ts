import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { ICommandPalette } from '@jupyterlab/apputils';
import { INotebookTracker } from '@jupyterlab/notebook';
import { ISettingRegistry } from '@jupyterlab/settingregistry';
import { IStateDB } from '@jupyterlab/statedb';
import { IStatusBar } from '@jupyterlab/statusbar';
import { ITranslator, type TranslationBundle } from '@jupyterlab/translation';
import { bellIcon } from '@jupyterlab/ui-components';
import { Throttler } from '@lumino/polling';
import type { IJob } from '../model/types';
import { reveal } from '../panel/cell';
import { CommandIDs, NO_ARGUMENTS } from '../panel/commands';
import { attempt } from '../panel/services';
import { currentOf, isUnderWay } from '../panel/wording';
import { IVigilServer } from '../server/plugin';
import { IVigil } from '../tokens';
import { LastSeen } from './lastseen';
import {
  desktopPermission,
  type INotifierSettings,
  Notifier
} from './notifier';
import { StatusItem, statusText } from './statusitem';
import { markTab } from './tabs';

const NOTIFICATIONS = 'jupyterlab-vigil:notifications';

/** Calls `update` soon after jobs or the connection change, but not for each change. */
function followJobs(server: IVigilServer, update: () => void): () => void {
  const throttler = new Throttler(update, { limit: 200, edge: 'trailing' });
  const invoke = (): void => void throttler.invoke();
  server.store.changed.connect((_, { type }) => type !== 'kernel' && invoke());
  server.stream.connectionChanged.connect(invoke);
  update();
  return invoke;
}

function goTo(
  job: IJob,
  vigil: IVigil,
  trans: TranslationBundle
): Promise<void> {
  return attempt(trans.__('Go to cell'), () =>
    reveal({ vigil, trans }, currentOf(job)!)
  );
}

export const statusPlugin: JupyterFrontEndPlugin<void> = {
  id: 'jupyterlab-vigil:status',
  description: "Shows what runs in the status bar and on notebooks' tabs.",
  requires: [IVigil, IVigilServer, ITranslator],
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
        return job && goTo(job, vigil, trans);
      }
    });
    palette?.addItem({
      command: CommandIDs.jumpToRunning,
      category: trans.__('Vigil')
    });

    const refresh = followJobs(server, () => {
      const { jobs } = store;
      item.text = statusText(jobs, stream.connection, trans);
      notebooks?.forEach(panel => markTab(panel, jobs, trans));
    });
    notebooks?.widgetAdded.connect((_, panel) => {
      panel.sessionContext.kernelChanged.connect(refresh);
      panel.context.pathChanged.connect(refresh);
      refresh();
    });
  }
};

export const notificationsPlugin: JupyterFrontEndPlugin<void> = {
  id: NOTIFICATIONS,
  description: 'Notifies when a long job ends, fails or waits for input.',
  requires: [IVigil, IVigilServer, ISettingRegistry, ITranslator],
  optional: [IStateDB, ICommandPalette],
  autoStart: true,
  activate: async (
    { commands, serviceManager },
    vigil: IVigil,
    server: IVigilServer,
    registry: ISettingRegistry,
    translator: ITranslator,
    state: IStateDB | null,
    palette: ICommandPalette | null
  ) => {
    const trans = translator.load('jupyterlab_vigil');
    const command = CommandIDs.allowDesktopNotices;
    commands.addCommand(command, {
      label: trans.__('Allow Desktop Notifications'),
      caption: trans.__('Allow desktop notifications for long jobs'),
      icon: args => (args.isPalette ? undefined : bellIcon),
      describedBy: NO_ARGUMENTS,
      isVisible: () => desktopPermission() === 'default',
      execute: async () => {
        await Notification.requestPermission();
        commands.notifyCommandChanged(command);
      }
    });
    palette?.addItem({
      command,
      category: trans.__('Vigil'),
      args: { isPalette: true }
    });

    const settings = await registry.load(NOTIFICATIONS);
    const notifier = new Notifier({
      server,
      trans,
      lastSeen: new LastSeen(serviceManager.serverSettings.baseUrl, state),
      settings: () => settings.composite as unknown as INotifierSettings,
      reveal: job => void goTo(job, vigil, trans),
      showPanel: () => void commands.execute(CommandIDs.showPanel)
    });
    followJobs(server, () => notifier.check());
  }
};
