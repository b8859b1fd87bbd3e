import type { ServiceManager } from '@jupyterlab/services';
import { JSONExt, type ReadonlyJSONValue } from '@lumino/coreutils';
import type { Store } from '../model/store';
import { type IKernel, isActive } from '../model/types';

/**
 * With no server half, fills the store with the little that JupyterLab's managers
 * know of kernels.
 */
export function mirrorKernels(
  { kernels, sessions }: ServiceManager.IManager,
  store: Store
): void {
  const describe = (id: string, name: string, state?: string): IKernel => {
    const own = [...sessions.running()].filter(each => each.kernel?.id === id);
    const busy = store.jobs.some(
      job => job.kernel_id === id && isActive(job.state)
    );
    return {
      id,
      name,
      language: null,
      paths: own.map(each => each.path),
      sessions: own.map(({ path, type, name }) => ({ path, type, name })),
      state:
        state === 'dead' ? 'dead' : busy || state === 'busy' ? 'busy' : 'idle',
      alive: state !== 'dead',
      busy: busy || state === 'busy',
      started_at: null,
      cause: null,
      pid: null,
      memory: null,
      memory_limit: null,
      memory_warning: false,
      cpu: null,
      samples: []
    };
  };
  const json = (kernel?: IKernel): ReadonlyJSONValue =>
    (kernel ?? null) as unknown as ReadonlyJSONValue;

  const mirror = (): void => {
    const running = [...kernels.running()];
    for (const { id } of store.kernels) {
      if (!running.some(model => model.id === id)) {
        store.apply({ seq: 0, type: 'kernel_removed', kernel_id: id });
      }
    }
    for (const { id, name, execution_state } of running) {
      const kernel = describe(id, name, execution_state);
      if (!JSONExt.deepEqual(json(kernel), json(store.kernel(id)))) {
        store.apply({ seq: 0, type: 'kernel', kernel });
      }
    }
  };
  kernels.runningChanged.connect(mirror);
  sessions.runningChanged.connect(mirror);
  store.changed.connect((_, change) => {
    if (change.type === 'job') {
      mirror();
      if (!isActive(change.job.state)) {
        // JupyterLab polls slowly, and may last have seen the kernel busy.
        kernels.refreshRunning().catch(console.warn);
      }
    }
  });
  mirror();
}
