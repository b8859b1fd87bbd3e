/**
 * JupyterLab 4.7 announces two commands anew whenever another cell changes, its
 * output included, and each announcement searches the notebook for a cell.
 */
import type { CommandRegistry } from '@lumino/commands';
import { Batch } from '../shared/batch';
import { wrapMethod } from './patch';

const CHATTY = [
  'notebook:select-last-modified-cell',
  'notebook:select-next-modified-cell'
];

export function batchCommandNews(commands: CommandRegistry): void {
  wrapMethod(commands, 'CommandRegistry', 'notifyCommandChanged', notify => {
    const batch = new Batch<string>(ids => ids.forEach(id => notify(id)));
    return id => (id && CHATTY.includes(id) ? batch.add(id) : notify(id));
  });
}
