import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { IVigil } from 'jupyterlab-vigil';
import { ChoiceCard } from './choice';
import { dedent } from './dedent';
import { watchExpressions } from './watch';

const plugin: JupyterFrontEndPlugin<void> = {
  id: 'vigil-example:plugin',
  description: 'Strips indentation, watches expressions and adds a card.',
  requires: [IVigil],
  autoStart: true,
  activate: (_, vigil: IVigil) => {
    if (vigil.version.major !== 1) {
      throw new Error(`Vigil's API ${vigil.version.major} is not supported.`);
    }
    vigil.addMiddleware(dedent);
    vigil.addMiddleware(watchExpressions(), { name: 'python3' });
    vigil.registerCard('choice', ChoiceCard);
  }
};

export default plugin;
