import type { Kernel } from '@jupyterlab/services';
import { UUID } from '@lumino/coreutils';

export type RequestExecute = Kernel.IKernelConnection['requestExecute'];
export type ExecuteLayer = (next: RequestExecute) => RequestExecute;

/** From the wire outwards: the page must see what middleware really sends. */
const ORDER = ['page', 'middleware'] as const;
type LayerName = (typeof ORDER)[number];

const stacks = new WeakMap<
  Kernel.IKernelConnection,
  Partial<Record<LayerName, ExecuteLayer>>
>();

/**
 * Wraps a connection's `requestExecute`, in an order that does not depend on
 * who comes first. A later layer of the same name replaces the earlier one.
 */
export function setExecuteLayer(
  kernel: Kernel.IKernelConnection,
  name: LayerName,
  layer: ExecuteLayer
): void {
  if (!stacks.has(kernel)) {
    stacks.set(kernel, {});
    const wire: RequestExecute = kernel.requestExecute.bind(kernel);
    kernel.requestExecute = (...args) =>
      ORDER.reduce(
        (next, each) => stacks.get(kernel)![each]?.(next) ?? next,
        wire
      )(...args);
  }
  stacks.get(kernel)![name] = layer;
}

const jobs = new WeakMap<Kernel.IKernelConnection, string>();

/** Requests from now to the next microtask are one job: Run All takes one tick. */
export function currentJob(kernel: Kernel.IKernelConnection): string {
  if (!jobs.has(kernel)) {
    jobs.set(kernel, UUID.uuid4());
    queueMicrotask(() => jobs.delete(kernel));
  }
  return jobs.get(kernel)!;
}

/** Cells that waited for a new kernel go on a few microtasks apart, yet are one job. */
export function holdFirstJob(kernel: Kernel.IKernelConnection): void {
  jobs.set(kernel, UUID.uuid4());
  setTimeout(() => jobs.delete(kernel));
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
