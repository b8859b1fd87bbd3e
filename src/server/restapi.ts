import { URLExt } from '@jupyterlab/coreutils';
import type { IOutput } from '@jupyterlab/nbformat';
import { ServerConnection } from '@jupyterlab/services';
import type { IExecution, IJob, IStatus } from '../model/types';

export const API_PATH = 'vigil/api';

/** Vigil's REST routes. A refusal throws `ServerConnection.ResponseError`. */
export class RestClient {
  constructor(readonly settings: ServerConnection.ISettings) {}

  status(): Promise<IStatus> {
    return this.request('GET', 'status');
  }

  jobs(query: RestClient.IJobQuery): Promise<RestClient.IJobPage> {
    const given = Object.entries(query).filter(([, value]) => value);
    return this.request('GET', `jobs?${new URLSearchParams(given)}`);
  }

  job(id: string): Promise<IJob> {
    return this.request('GET', `jobs/${encodeURIComponent(id)}`);
  }

  clearHistory(): Promise<unknown> {
    return this.request('DELETE', 'jobs');
  }

  cancelJob(id: string): Promise<IJob> {
    return this.request('POST', `jobs/${encodeURIComponent(id)}/cancel`, {});
  }

  cancelExecution(id: string): Promise<IExecution> {
    return this.request('POST', `executions/${id}/cancel`, {});
  }

  /** `timeout` counts from the cell's start; 0 lifts the deadline. */
  setTimeout(id: string, timeout: number | string): Promise<IExecution> {
    return this.request('PATCH', `executions/${id}`, { timeout });
  }

  answer(id: string, value: string): Promise<IExecution> {
    return this.request('POST', `executions/${id}/input`, { value });
  }

  outputs(id: string): Promise<{ outputs: IOutput[]; trusted: boolean }> {
    return this.request('GET', `executions/${id}/outputs`);
  }

  /** Where a browser tab can read all of an execution's stream text. */
  logUrl(id: string): string {
    const xsrf = document.cookie.match(/\b_xsrf=([^;]*)/)?.[1];
    // JupyterHub wants the XSRF token even for a GET.
    return this._url(`executions/${id}/log`) + (xsrf ? `?_xsrf=${xsrf}` : '');
  }

  async request<T>(method: string, route: string, body?: unknown): Promise<T> {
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

export namespace RestClient {
  export interface IJobQuery {
    path?: string;
    /** One state, or several with commas between. */
    state?: string;
    /** Text to find in the path or the code. */
    q?: string;
    /** The `next` of the page before. */
    before?: string;
    limit?: number;
  }

  export interface IJobPage {
    jobs: IJob[];
    next: string | null;
  }
}
