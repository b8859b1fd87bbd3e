import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { ICommandPalette } from '@jupyterlab/apputils';
import { ISettingRegistry } from '@jupyterlab/settingregistry';
import { IStateDB } from '@jupyterlab/statedb';
import { ITranslator } from '@jupyterlab/translation';
import { bellIcon } from '@jupyterlab/ui-components';
import { goToCell, goToJob } from '../panel/services';
import type { IVigilServer } from '../server/server';
import { CommandIDs, NO_ARGUMENTS } from '../shared/commands';
import { reportError } from '../shared/dialogs';
import { followJobs } from '../status/followjobs';
import { LastSeen } from '../status/lastseen';
import {
  desktopPermission,
  type INotifierSettings,
  Notifier
} from '../status/notifier';
import { SyntaxToasts } from '../status/syntaxtoasts';
import { IVigil } from '../tokens';
import { Tokens } from './tokens';

const PLUGIN_ID = 'jupyterlab-vigil:notifications';

export const notificationsPlugin: JupyterFrontEndPlugin<void> = {
  id: PLUGIN_ID,
  description: 'Notifies when a long job ends, fails or waits for input.',
  requires: [IVigil, Tokens.server, ISettingRegistry, ITranslator],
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

    const settings = await registry.load(PLUGIN_ID);
    const notifier = new Notifier({
      server,
      trans,
      lastSeen: new LastSeen(serviceManager.serverSettings.baseUrl, state),
      settings: () => settings.composite as unknown as INotifierSettings,
      reveal: job => void goToJob({ vigil, trans }, job),
      showPanel: () => void commands.execute(CommandIDs.showPanel)
    });
    const syntaxToasts = new SyntaxToasts({
      store: server.store,
      trans,
      reveal: it => void goToCell({ vigil, trans }, it).catch(reportError)
    });
    followJobs(server, () => {
      notifier.check();
      if (settings.composite.enabled) {
        syntaxToasts.check();
      }
    });
  }
};
