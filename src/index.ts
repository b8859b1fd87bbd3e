import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { serverPlugin } from './server/plugin';

const plugins: JupyterFrontEndPlugin<unknown>[] = [serverPlugin];

export default plugins;
