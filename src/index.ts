import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { executionPlugins } from './execution/plugin';
import { serverPlugin } from './server/plugin';

const plugins: JupyterFrontEndPlugin<unknown>[] = [
  serverPlugin,
  ...executionPlugins
];

export default plugins;
