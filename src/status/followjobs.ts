import { Throttler } from '@lumino/polling';
import type { IVigilServer } from '../server/server';

/**
 * Calls `update` soon after jobs, a pause or the connection change, at most five times a
 * second. Returns a function that requests an update.
 */
export function followJobs(
  server: IVigilServer,
  update: () => void
): () => void {
  const throttler = new Throttler(update, { limit: 200, edge: 'trailing' });
  const invoke = (): void => void throttler.invoke();
  let paused = 0;
  server.store.changed.connect(({ kernels }, { type }) => {
    const before = paused;
    paused = kernels.filter(kernel => kernel.queue_paused).length;
    // A kernel's samples come each second, and change nothing here.
    if (type !== 'kernel' || paused !== before) {
      invoke();
    }
  });
  server.stream.connectionChanged.connect(invoke);
  update();
  return invoke;
}
