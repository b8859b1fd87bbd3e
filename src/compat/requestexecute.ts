import type { Kernel } from '@jupyterlab/services';
import { wrapMethod } from './patch';

export type RequestExecute = Kernel.IKernelConnection['requestExecute'];
export type ExecuteLayer = (next: RequestExecute) => RequestExecute;

/** The layers, innermost first: the interceptor must see the requests that middleware really sends. */
const ORDER = ['interceptor', 'middleware'] as const;
type LayerName = (typeof ORDER)[number];

const stacks = new WeakMap<
  Kernel.IKernelConnection,
  Partial<Record<LayerName, ExecuteLayer>>
>();

/**
 * Adds a layer around a connection's `requestExecute`. Layers nest as in `ORDER`, whichever is added
 * first. A later layer of the same name replaces the earlier one.
 */
export function setExecuteLayer(
  kernel: Kernel.IKernelConnection,
  name: LayerName,
  layer: ExecuteLayer
): void {
  if (!stacks.has(kernel)) {
    stacks.set(kernel, {});
    wrapMethod(
      kernel,
      'KernelConnection',
      'requestExecute',
      wire =>
        (...args) =>
          ORDER.reduce(
            (next, each) => stacks.get(kernel)![each]?.(next) ?? next,
            wire
          )(...args)
    );
  }
  stacks.get(kernel)![name] = layer;
}
