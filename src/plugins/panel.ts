import {
  ILayoutRestorer,
  type JupyterFrontEndPlugin
} from '@jupyterlab/application';
import { ICommandPalette } from '@jupyterlab/apputils';
import { IRenderMimeRegistry } from '@jupyterlab/rendermime';
import { ITranslator } from '@jupyterlab/translation';
import { deleteIcon } from '@jupyterlab/ui-components';
import type { CardRegistry } from '../cards/registry';
import { WIDGETS_PLUGIN } from '../compat/widgetmanager';
import { openNotebook } from '../notebooks/reveal';
import { Activity } from '../panel/activity';
import { VigilPanel } from '../panel/panel';
import { LiveWidgets } from '../panel/widgets';
import type { IBackend } from '../server/backend';
import type { IVigilServer } from '../server/server';
import { isReachable } from '../server/stream';
import { CommandIDs, NO_ARGUMENTS } from '../shared/commands';
import { askToConfirm, attempt } from '../shared/dialogs';
import { IVigil } from '../tokens';
import { Tokens } from './tokens';

export const panelPlugin: JupyterFrontEndPlugin<void> = {
  id: 'jupyterlab-vigil:panel',
  description: 'Shows every kernel and every job in a sidebar.',
  requires: [
    IVigil,
    Tokens.server,
    Tokens.backend,
    Tokens.cards,
    IRenderMimeRegistry,
    ITranslator
  ],
  optional: [ICommandPalette, ILayoutRestorer],
  autoStart: true,
  activate: (
    app,
    vigil: IVigil,
    server: IVigilServer,
    backend: IBackend,
    cards: CardRegistry,
    rendermime: IRenderMimeRegistry,
    translator: ITranslator,
    palette: ICommandPalette | null,
    restorer: ILayoutRestorer | null
  ) => {
    const trans = translator.load('jupyterlab_vigil');
    const { commands, serviceManager, shell } = app;
    const { rest, store, stream } = server;
    const { contents, kernelspecs } = serviceManager;

    commands.addCommand(CommandIDs.clearHistory, {
      label: trans.__('Clear Job History…'),
      caption: trans.__('Clear job history'),
      icon: args => (args.isPalette ? undefined : deleteIcon),
      describedBy: NO_ARGUMENTS,
      isEnabled: () => isReachable(stream.connection),
      execute: async () => {
        const title = trans.__('Clear job history?');
        const body = trans.__(
          'Ended jobs and their recorded outputs are deleted from the server. Notebook files stay as they are.'
        );
        if (await askToConfirm(title, body, trans.__('Clear'))) {
          await attempt(title, () => vigil.clearHistory());
        }
      }
    });

    const panel = new VigilPanel(
      {
        rest,
        store,
        stream,
        backend,
        vigil,
        cards,
        commands,
        contents,
        rendermime,
        trans,
        liveWidgets: app.hasPlugin(WIDGETS_PLUGIN)
          ? new LiveWidgets(rendermime, contents)
          : null,
        activity: new Activity(server, cards),
        openSession: ({ path, type }) =>
          type === 'notebook'
            ? openNotebook(app, path)
            : commands.execute('console:open', { path }),
        kernelLabel: name =>
          kernelspecs.specs?.kernelspecs[name]?.display_name ?? name
      },
      translator
    );
    // The rank puts it next to JupyterLab's Running panel.
    shell.add(panel, 'left', { rank: 210, type: 'Vigil' });
    restorer?.add(panel, panel.id);

    commands.addCommand(CommandIDs.showPanel, {
      label: trans.__('Show Vigil Panel'),
      describedBy: NO_ARGUMENTS,
      execute: () => {
        // In Notebook 7, activating an open panel would close it.
        if (!panel.isVisible) {
          shell.activateById(panel.id);
        }
        panel.activate();
      }
    });
    for (const command of [CommandIDs.showPanel, CommandIDs.clearHistory]) {
      palette?.addItem({
        command,
        category: trans.__('Vigil'),
        args: { isPalette: true }
      });
    }

    stream.connectionChanged.connect(() =>
      commands.notifyCommandChanged(CommandIDs.clearHistory)
    );
  }
};
