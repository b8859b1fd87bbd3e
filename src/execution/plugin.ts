import type {
  JupyterFrontEnd,
  JupyterFrontEndPlugin
} from '@jupyterlab/application';
import { Notification } from '@jupyterlab/apputils';
import { IConsoleTracker } from '@jupyterlab/console';
import { IRenderMimeRegistry } from '@jupyterlab/rendermime';
import { ISettingRegistry } from '@jupyterlab/settingregistry';
import { ITranslator, nullTranslator } from '@jupyterlab/translation';
import { commandsPlugin, markerAction } from '../marker/commands';
import { Markers } from '../marker/markers';
import type { IExecution } from '../model/types';
import { notebooksPlugin } from '../notebooks/plugin';
import { revealInNotebook } from '../notebooks/reveal';
import { IVigilServer } from '../server/plugin';
import { IVigilActions } from './actions';
import { consolesPlugin } from './consoles';
import { LocalJobs } from './local/jobs';
import { drawLongStreamsInBlocks } from './output/longtext';
import { IPage } from './page';
import type { IServices } from './session';
import { PLUGIN_ID, Settings } from './settings';
import { unloadPlugin } from './unload';

function createActions(
  app: JupyterFrontEnd,
  { server: { rest, store }, local }: IServices,
  consoles: IConsoleTracker | null
): IVigilActions {
  const target = (): LocalJobs | typeof rest => (local.isOn ? local : rest);
  const reveal = async (execution: IExecution): Promise<boolean> => {
    const { path } =
      store.job(execution.job_id) ?? (await rest.job(execution.job_id));
    const console = consoles?.find(panel => panel.sessionContext.path === path);
    if (console) {
      app.shell.activateById(console.id);
      return true;
    }
    // Where ids change with each load, as in Jupytext, only the code tells the cell.
    const job = execution.code
      ? null
      : await rest.job(execution.job_id).catch(() => null);
    const whole = job?.executions.find(each => each.id === execution.id);
    return !!path && revealInNotebook(app, path, whole ?? execution);
  };
  return {
    cancelJob: async id => void (await target().cancelJob(id)),
    cancelExecution: async id => void (await target().cancelExecution(id)),
    setTimeout: async (id, timeout) =>
      void (await target().setTimeout(id, timeout)),
    answer: async (id, value) => void (await target().answer(id, value)),
    reportProgress: (id, { done, total, label }) =>
      local.run(id)?.reportProgress(done, total, label),
    reveal
  };
}

const pagePlugin: JupyterFrontEndPlugin<IPage> = {
  id: PLUGIN_ID,
  description:
    'Holds the settings, the markers and the deadlines of this page.',
  provides: IPage,
  requires: [IVigilServer],
  optional: [
    ISettingRegistry,
    ITranslator,
    IRenderMimeRegistry,
    IConsoleTracker
  ],
  activate: async (
    app,
    server: IVigilServer,
    registry: ISettingRegistry | null,
    translator: ITranslator | null,
    rendermime: IRenderMimeRegistry | null,
    consoles: IConsoleTracker | null
  ) => {
    if (rendermime) {
      drawLongStreamsInBlocks(rendermime);
    }
    const trans = (translator ?? nullTranslator).load('jupyterlab_vigil');
    const settings = new Settings();
    const services = {
      server,
      settings,
      trans,
      local: new LocalJobs(server, trans)
    };
    const page: IPage = {
      ...services,
      actions: createActions(app, services, consoles),
      markers: new Markers(services, (...args) =>
        markerAction(page, ...args).catch(page.report)
      ),
      report: error =>
        Notification.error(
          error instanceof Error ? error.message : String(error),
          { autoClose: 10_000 }
        )
    };
    if (registry) {
      await settings.load(registry).catch(page.report);
    }
    return page;
  }
};

const actionsPlugin: JupyterFrontEndPlugin<IVigilActions> = {
  id: 'jupyterlab-vigil:actions',
  description:
    'Cancels, extends and answers cells, with or without the server half.',
  provides: IVigilActions,
  requires: [IPage],
  activate: (_, page: IPage) => page.actions
};

export const executionPlugins = [
  pagePlugin,
  actionsPlugin,
  notebooksPlugin,
  consolesPlugin,
  commandsPlugin,
  unloadPlugin
];
