import {
  ILabStatus,
  type JupyterFrontEndPlugin
} from '@jupyterlab/application';
import { IRenderMimeRegistry } from '@jupyterlab/rendermime';
import { ISettingRegistry } from '@jupyterlab/settingregistry';
import { ITranslator, nullTranslator } from '@jupyterlab/translation';
import { drawLongStreamsInBlocks } from '../compat/streamrenderer';
import { isTestedVersion } from '../compat/version';
import { WIDGETS_PLUGIN } from '../compat/widgetmanager';
import {
  ExecuteInterceptor,
  type InterceptorFactory
} from '../execution/interceptor';
import { runMarkerAction } from '../marker/actions';
import { Markers } from '../marker/markers';
import { PLUGIN_ID, Settings } from '../model/settings';
import type { IVigilServer } from '../server/server';
import { reportError } from '../shared/dialogs';
import { type IChosenBackend, type IPage, Tokens } from './tokens';

export const pagePlugin: JupyterFrontEndPlugin<IPage> = {
  id: PLUGIN_ID,
  description:
    'Holds the settings, the markers and the deadlines of this page.',
  provides: Tokens.page,
  requires: [Tokens.server, Tokens.backend],
  optional: [ISettingRegistry, ITranslator, IRenderMimeRegistry, ILabStatus],
  activate: async (
    app,
    server: IVigilServer,
    backend: IChosenBackend,
    registry: ISettingRegistry | null,
    translator: ITranslator | null,
    rendermime: IRenderMimeRegistry | null,
    status: ILabStatus | null
  ) => {
    if (rendermime && isTestedVersion()) {
      drawLongStreamsInBlocks(rendermime);
    }
    const trans = (translator ?? nullTranslator).load('jupyterlab_vigil');
    const settings = new Settings();
    const options = { backend, server, settings, store: server.store, trans };

    const markers = new Markers(options);
    markers.actionRequested.connect(
      (_, { action, marked }) =>
        void runMarkerAction(options, action, marked).catch(reportError)
    );
    const createInterceptor: InterceptorFactory = (context, findSource) => {
      const interceptor = new ExecuteInterceptor(context, findSource, options);
      interceptor.runStarted.connect((_, started) => {
        server.stream.keepAlive();
        started.run.changed.connect(() => {
          server.stream.keepAlive();
          server.poll.refreshSoon();
        });
        backend.track(started);
        // Stay busy until the run ends, or a Run All would change the favicon twice per cell, slowly.
        const busy = status?.setBusy();
        void Promise.allSettled([started.run.future.done]).then(() =>
          busy?.dispose()
        );
      });
      return interceptor;
    };

    if (registry) {
      await settings.load(registry).catch(reportError);
    }
    if (registry && app.hasPlugin(WIDGETS_PLUGIN)) {
      settings.followWidgets(registry, WIDGETS_PLUGIN).catch(console.warn);
    }
    return { ...options, markers, createInterceptor };
  }
};
