import { URLExt } from '@jupyterlab/coreutils';
import { ServerConnection } from '@jupyterlab/services';
import type { ReadonlyJSONValue } from '@lumino/coreutils';
import type { IExecution, IJob, IKernel, IStatus } from '../model/types';
import type { ISavedVariables } from '../model/variables';
import type { IHistoryPage, IHistoryQuery } from '../tokens';
import type {
  ICardRecord,
  ICellRecord,
  IComparisonRecord,
  IOutdatedRecord,
  IOutputsRecord,
  IStackRecord,
  IValueRecord,
  IVariablesRecord
} from './protocol';
import {
  validateCards,
  validateComparison,
  validateHistoryPage,
  validateJob,
  validateKernel,
  validateOutdated,
  validateOutputs,
  validateRestore,
  validateRuns,
  validateSavedVariables,
  validateStack,
  validateStatus,
  validateValue,
  validateVariables
} from './validate';

export const API_PATH = 'vigil/api';

function jobRoute(id: string): string {
  return `jobs/${encodeURIComponent(id)}`;
}

/**
 * Calls Vigil's REST routes. A refusal throws `ServerConnection.ResponseError`,
 * and a malformed answer throws `TypeError`.
 */
export class RestClient {
  constructor(readonly settings: ServerConnection.ISettings) {}

  async status(): Promise<IStatus> {
    return validateStatus(await this._request('GET', 'status'));
  }

  async jobs(query: IHistoryQuery): Promise<IHistoryPage> {
    const given = Object.entries(query).filter(([, value]) => value);
    return validateHistoryPage(
      await this._request('GET', `jobs?${new URLSearchParams(given)}`)
    );
  }

  async job(id: string): Promise<IJob> {
    return validateJob(await this._request('GET', jobRoute(id)));
  }

  async clearHistory(): Promise<void> {
    await this._request('DELETE', 'jobs');
  }

  async deleteJob(id: string): Promise<void> {
    await this._request('DELETE', jobRoute(id));
  }

  /** Deletes the ended jobs that ran or wrote a notebook. */
  async deleteJobsOf(path: string): Promise<void> {
    await this._request(
      'DELETE',
      `notebook/jobs?${new URLSearchParams({ path })}`
    );
  }

  async cancelJob(id: string): Promise<void> {
    await this._request('POST', `${jobRoute(id)}/cancel`, {});
  }

  async cancelExecution(id: string): Promise<void> {
    await this._request('POST', `executions/${id}/cancel`, {});
  }

  async setPaused(kernelId: string, isPaused: boolean): Promise<void> {
    const action = isPaused ? 'pause' : 'unpause';
    await this._request('POST', `kernels/${kernelId}/${action}`, {});
  }

  /** Moves a queued execution one place in its line. */
  async move(id: string, direction: 'up' | 'down'): Promise<void> {
    await this._request('POST', `executions/${id}/move`, { direction });
  }

  /** Runs a notebook's file on from the cell that stopped its last job. */
  async resume(path: string): Promise<void> {
    await this._request('POST', 'jobs', { path, resume: true });
  }

  /** Returns, by id, why those of the executions that a notebook's cells show are outdated. */
  async outdated(
    path: string,
    shown: string[],
    edited: string[]
  ): Promise<Partial<Record<string, IOutdatedRecord>>> {
    const body = { path, shown, edited };
    const answer = await this._request('POST', 'notebook/outdated', body);
    return validateOutdated(answer).outdated;
  }

  /** Returns the latest runs of a cell, newest first. */
  async runsOf(path: string, ids: readonly string[]): Promise<ICellRecord[]> {
    const query = new URLSearchParams({ path });
    ids.forEach(id => query.append('cell_id', id));
    const answer = await this._request('GET', `notebook/runs?${query}`);
    return validateRuns(answer).executions;
  }

  async compare(id: string, otherId: string): Promise<IComparisonRecord> {
    return validateComparison(
      await this._request('GET', `executions/${id}/compare?with=${otherId}`)
    );
  }

  async kernel(id: string): Promise<IKernel> {
    return validateKernel(await this._request('GET', `kernels/${id}`));
  }

  async variables(kernelId: string): Promise<IVariablesRecord> {
    return validateVariables(
      await this._request('GET', `kernels/${kernelId}/variables`)
    );
  }

  /** Returns one value as text, with its members from `offset` on. */
  async showVariable(
    kernelId: string,
    asked: { name: string; scope: string; offset: number }
  ): Promise<IValueRecord> {
    const route = `kernels/${kernelId}/variables/show`;
    return validateValue(await this._request('POST', route, asked));
  }

  async workerStack(kernelId: string, pid: number): Promise<IStackRecord> {
    const route = `kernels/${kernelId}/processes/${pid}/stack`;
    return validateStack(await this._request('GET', route));
  }

  async saveVariables(kernelId: string): Promise<void> {
    await this._request('POST', `kernels/${kernelId}/variables/save`, {});
  }

  /** Starts to save, restart and restore. The kernel's `variables` say how it goes. */
  async restartAndKeep(kernelId: string): Promise<IKernel> {
    const route = `kernels/${kernelId}/variables/restart`;
    return validateKernel(await this._request('POST', route, {}));
  }

  /** Stops a save or a restore. */
  async cancelVariables(kernelId: string): Promise<void> {
    await this._request('POST', `kernels/${kernelId}/variables/cancel`, {});
  }

  /** Starts a restore. It also returns the executions that the snapshot does not cover. */
  async restore(
    path: string,
    snapshot: string,
    kernel_id?: string
  ): Promise<{ kernel: IKernel; uncovered: IExecution[] }> {
    return validateRestore(
      await this._request('POST', 'variables/restore', {
        path,
        snapshot,
        kernel_id
      })
    );
  }

  /** Returns what is saved of one notebook's variables, or of all. */
  async savedVariables(path = ''): Promise<ISavedVariables> {
    return validateSavedVariables(
      await this._request('GET', `variables?${new URLSearchParams({ path })}`)
    );
  }

  /** Lets variables be saved between cells, or no longer: for one notebook, or with null for all. */
  async setConsent(path: string | null, consent: boolean): Promise<void> {
    await this._request('PATCH', 'variables', { path, consent });
  }

  async dismissSnapshot(id: string): Promise<void> {
    await this._request('PATCH', `snapshots/${id}`, { dismissed: true });
  }

  async deleteSnapshot(id: string): Promise<void> {
    await this._request('DELETE', `snapshots/${id}`);
  }

  /** Asks to be told when an execution ends, or takes that back. */
  async setNotify(id: string, notify: boolean): Promise<void> {
    await this._request('PATCH', `executions/${id}`, { notify });
  }

  /** Has an execution interrupted just short of the memory limit, or no longer. */
  async setGuard(id: string, stop_before_limit: boolean): Promise<void> {
    await this._request('PATCH', `executions/${id}`, { stop_before_limit });
  }

  /** Sets an execution's deadline, counted from its start. 0 lifts it. */
  async setTimeout(id: string, timeout: number | string): Promise<void> {
    await this._request('PATCH', `executions/${id}`, { timeout });
  }

  async answer(id: string, value: string, prompt_id?: string): Promise<void> {
    await this._request('POST', `executions/${id}/input`, { value, prompt_id });
  }

  /** Returns an execution's outputs. With `last`, only so many, and only the end of a long stream. */
  async outputs(id: string, last?: number): Promise<IOutputsRecord> {
    const query = last ? `?last=${last}` : '';
    return validateOutputs(
      await this._request('GET', `executions/${id}/outputs${query}`)
    );
  }

  async stack(id: string): Promise<IStackRecord> {
    return validateStack(await this._request('GET', `executions/${id}/stack`));
  }

  async cards(jobId: string): Promise<ICardRecord[]> {
    return validateCards(await this._request('GET', `${jobRoute(jobId)}/cards`))
      .cards;
  }

  async sendCardEvent(
    jobId: string,
    cardId: string,
    event: ReadonlyJSONValue
  ): Promise<void> {
    const route = `${jobRoute(jobId)}/cards/${encodeURIComponent(cardId)}/events`;
    await this._request('POST', route, { event });
  }

  /** Returns the URL at which a browser tab can read all of an execution's stream text. */
  logUrl(id: string): string {
    const xsrf = document.cookie.match(/\b_xsrf=([^;]*)/)?.[1];
    // JupyterHub wants the XSRF token even for a GET.
    return this._url(`executions/${id}/log`) + (xsrf ? `?_xsrf=${xsrf}` : '');
  }

  private async _request(
    method: string,
    route: string,
    body?: unknown
  ): Promise<unknown> {
    const response = await ServerConnection.makeRequest(
      this._url(route),
      { method, body: body === undefined ? undefined : JSON.stringify(body) },
      this.settings
    );
    if (!response.ok) {
      throw await ServerConnection.ResponseError.create(response);
    }
    return response.json();
  }

  private _url(route: string): string {
    return `${URLExt.join(this.settings.baseUrl, API_PATH)}/${route}`;
  }
}
