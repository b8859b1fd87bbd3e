import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { Notification } from '@jupyterlab/apputils';
import { ITranslator, nullTranslator } from '@jupyterlab/translation';
import { appVersion, isOlderThan, OLDEST } from '../compat/version';

const unsupportedPlugin: JupyterFrontEndPlugin<void> = {
  id: 'jupyterlab-vigil:unsupported',
  description: 'Says that this JupyterLab is too old for Vigil.',
  optional: [ITranslator],
  autoStart: true,
  activate: (app, translator: ITranslator | null) => {
    const trans = (translator ?? nullTranslator).load('jupyterlab_vigil');
    const text = trans.__(
      'Vigil is off: it needs JupyterLab 4.%1 or Notebook 7.%1, and this is %2. Cells run as usual.',
      OLDEST,
      appVersion()
    );
    // A toast that comes before the shell is restored is never shown.
    void app.restored.then(() =>
      Notification.warning(text, { autoClose: 20_000 })
    );
  }
};

/** Returns `plugins`, or on a JupyterLab that is too old for them, one that says so. */
export function ifSupported(
  plugins: JupyterFrontEndPlugin<unknown>[]
): JupyterFrontEndPlugin<unknown>[] {
  return isOlderThan(OLDEST) ? [unsupportedPlugin] : plugins;
}
