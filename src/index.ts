/**
 * The public API is what this file exports: `tokens.ts` and the list of plugins.
 * Every other module is private, and may change in any release.
 *
 * @packageDocumentation
 */
import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { apiPlugin } from './plugins/api';
import { backendPlugin } from './plugins/backend';
import { cardsPlugin } from './plugins/cards';
import { cellHistoryPlugin } from './plugins/cellhistory';
import { commPlugin } from './plugins/comm';
import { commandsPlugin } from './plugins/commands';
import { connectionsPlugin } from './plugins/connections';
import { consolesPlugin } from './plugins/consoles';
import { notebooksPlugin } from './plugins/notebooks';
import { notificationsPlugin } from './plugins/notifications';
import { pagePlugin } from './plugins/page';
import { panelPlugin } from './plugins/panel';
import { serverPlugin } from './plugins/server';
import { statusPlugin } from './plugins/status';
import { steeringPlugin } from './plugins/steering';
import { unloadPlugin } from './plugins/unload';
import { ifSupported } from './plugins/unsupported';
import { variablesPlugin } from './plugins/variables';
import { widgetsPlugin } from './plugins/widgets';

export * from './tokens';

const plugins: JupyterFrontEndPlugin<unknown>[] = ifSupported([
  serverPlugin,
  connectionsPlugin,
  pagePlugin,
  backendPlugin,
  notebooksPlugin,
  consolesPlugin,
  commandsPlugin,
  steeringPlugin,
  cellHistoryPlugin,
  variablesPlugin,
  unloadPlugin,
  cardsPlugin,
  commPlugin,
  widgetsPlugin,
  apiPlugin,
  panelPlugin,
  statusPlugin,
  notificationsPlugin
]);

export default plugins;
