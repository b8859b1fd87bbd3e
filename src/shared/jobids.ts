/** Groups the requests of a kernel connection into jobs. */
import type { Kernel } from '@jupyterlab/services';
import { UUID } from '@lumino/coreutils';
import { sleep } from './timer';

const jobs = new WeakMap<Kernel.IKernelConnection, string>();

/**
 * Returns the id shared by all requests until the next microtask: Run All sends its
 * cells in one go.
 */
export function currentJob(kernel: Kernel.IKernelConnection): string {
  if (!jobs.has(kernel)) {
    jobs.set(kernel, UUID.uuid4());
    queueMicrotask(() => jobs.delete(kernel));
  }
  return jobs.get(kernel)!;
}

/** Keeps one job id until the next task: cells that waited for a new kernel are sent microtasks apart. */
export function holdFirstJob(kernel: Kernel.IKernelConnection): void {
  jobs.set(kernel, UUID.uuid4());
  void sleep().then(() => jobs.delete(kernel));
}

/** Sends a request that middleware held back as part of the job that it came with. */
export function inJob<Result>(
  kernel: Kernel.IKernelConnection,
  job: string,
  send: () => Result
): Result {
  const current = currentJob(kernel);
  jobs.set(kernel, job);
  try {
    return send();
  } finally {
    jobs.set(kernel, current);
  }
}
