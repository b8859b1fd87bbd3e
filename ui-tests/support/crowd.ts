/** A stand-in for the server half, for states that a real one takes too long to reach. */
import type { Page, WebSocketRoute } from '@playwright/test';

export const KERNELS = 50;
export const JOBS = 100_000;

const START = Date.parse('2026-01-01T00:00:00Z');
const at = (seconds: number) => new Date(START + 1000 * seconds).toISOString();

export function crowdKernel(n: number, fields: object = {}) {
  const path = `project/analysis-${n}.ipynb`;
  return {
    id: `kernel-${n}`,
    name: 'python3',
    paths: [path],
    sessions: [{ path, type: 'notebook', name: path }],
    state: 'idle',
    alive: true,
    started_at: at(0),
    cause: null,
    pid: 1000 + n,
    cpu: 0,
    memory: 1e8,
    memory_limit: null,
    samples: Array.from({ length: 60 }, () => ({ cpu: 0, memory: 1e8 })),
    ...fields
  };
}

export function crowdJob(n: number, fields: object = {}) {
  const ended = { state: 'done', ended_at: at(n + 1) };
  const execution = {
    id: `cell-${n}`,
    job_id: `job-${n}`,
    request_id: `request-${n}`,
    title: `step(${n})`,
    queued_at: at(n),
    started_at: at(n),
    revision: 0
  };
  return {
    id: `job-${n}`,
    kernel_id: `kernel-${n % KERNELS}`,
    path: `project/analysis-${n % KERNELS}.ipynb`,
    created_at: at(n),
    eta: null,
    executions: [{ ...execution, ...ended }],
    ...ended,
    ...fields
  };
}

function jobsBefore(top: number) {
  const jobs = Array.from({ length: 50 }, (_, index) =>
    crowdJob(top - 1 - index)
  );
  return { jobs, next: String(top - 50) };
}

/** Serves 50 kernels and 100,000 jobs to a page that is loaded afterwards. */
export class Crowd {
  static async serve(page: Page): Promise<Crowd> {
    const crowd = new Crowd();
    await page.route('**/vigil/api/jobs?*', route => {
      const before = new URL(route.request().url()).searchParams.get('before');
      crowd.requests++;
      return crowd.refusal
        ? route.fulfill({ status: crowd.refusal, json: { message: 'Refused' } })
        : route.fulfill({ json: jobsBefore(Number(before ?? JOBS)) });
    });
    await page.routeWebSocket(/vigil\/api\/events/, socket => {
      crowd.socket = socket;
      if (crowd.refusal) {
        void socket.close();
      } else if (!crowd.silent) {
        crowd.greet();
      }
    });
    return crowd;
  }

  socket!: WebSocketRoute;
  /** An HTTP status with which to refuse everything. */
  refusal = 0;
  /** Leaves a new connection waiting for `greet`. */
  silent = false;
  requests = 0;

  greet(): void {
    const now = new Date().toISOString();
    const kernels = Array.from({ length: KERNELS }, (_, n) => crowdKernel(n));
    const { jobs } = jobsBefore(JOBS);
    this.send({
      type: 'snapshot',
      status: { kernels, jobs, notices: [], now }
    });
    this.socket.send(JSON.stringify({ type: 'ping', now, interval: 3600 }));
  }

  send(change: object): void {
    this.socket.send(JSON.stringify({ seq: ++this._seq, ...change }));
  }

  private _seq = 0;
}
