import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { notificationsPlugin, statusPlugin } from './awareness/plugin';
import { cardsPlugin } from './cards/plugin';
import { commPlugin } from './comm/plugin';
import { executionPlugins } from './execution/plugin';
import { panelPlugin } from './panel/plugin';
import { connectionsPlugin } from './plugins/connections';
import { apiPlugin } from './plugins/plugin';
import { serverPlugin } from './server/plugin';

export * from './tokens';

const plugins: JupyterFrontEndPlugin<unknown>[] = [
  serverPlugin,
  connectionsPlugin,
  ...executionPlugins,
  cardsPlugin,
  commPlugin,
  apiPlugin,
  panelPlugin,
  statusPlugin,
  notificationsPlugin
];

export default plugins;
