import { Notification } from '@jupyterlab/apputils';
import type { TranslationBundle } from '@jupyterlab/translation';
import { formatDuration } from '../model/format';
import { fullName } from '../model/names';
import type { IKernel } from '../model/types';
import type { RestClient } from '../server/restapi';
import { reportError } from '../shared/dialogs';

/** The seconds of computing after which a notebook is worth the question. */
const WORTH_ASKING = 300;
const MAX_REMEMBERED = 500;

/** Asks once for each notebook whether its variables may be saved between cells. */
export class ConsentOffer {
  constructor(
    private _rest: RestClient,
    private _trans: TranslationBundle
  ) {
    this._key = `jupyterlab-vigil:asked-to-save:${_rest.settings.baseUrl}`;
  }

  /** Asks if the notebook has computed for long enough, or its kernel has just died. */
  async consider(path: string, kernel: IKernel): Promise<void> {
    const { cause, variables } = kernel;
    const isDue = variables && (cause || variables.computed >= WORTH_ASKING);
    if (!isDue || this._considered.has(path)) {
      return;
    }
    this._considered.add(path);
    const saved = await this._rest.savedVariables(path);
    const asked: string[] = JSON.parse(localStorage.getItem(this._key) ?? '[]');
    const isSettled = saved.consent_for_all || saved.consent_for.includes(path);
    if (saved.save_variables !== 'ask' || isSettled || asked.includes(path)) {
      return;
    }
    // In the browser, so that nothing is written on the server until someone agrees.
    const remembered = [...asked, path].slice(-MAX_REMEMBERED);
    localStorage.setItem(this._key, JSON.stringify(remembered));
    this._ask(path, cause ? null : variables.computed);
  }

  private _ask(path: string, computed: number | null): void {
    const trans = this._trans;
    const name = fullName(path, trans);
    const agree = (label: string, to: string | null): Notification.IAction => ({
      label,
      callback: () => void this._rest.setConsent(to, true).catch(reportError)
    });
    const question = trans.__(
      'Save its variables to your disk between cells, to outlast a crash?'
    );
    const reason = computed
      ? trans.__('%1 has computed for %2.', name, formatDuration(computed))
      : trans.__('%1 lost its kernel.', name);
    Notification.info(`${reason} ${question}`, {
      autoClose: false,
      actions: [
        agree(trans.__('This notebook'), path),
        agree(trans.__('All notebooks'), null),
        { label: trans.__('No'), callback: () => undefined }
      ]
    });
  }

  private _considered = new Set<string>();
  private _key: string;
}
