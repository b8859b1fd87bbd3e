import { Throttler } from '@lumino/polling';
import type { IVigilServer } from '../server/server';

/**
 * Calls `update` soon after jobs or the connection change, at most five times a
 * second. Returns a function that requests an update.
 */
export function followJobs(
  server: IVigilServer,
  update: () => void
): () => void {
  const throttler = new Throttler(update, { limit: 200, edge: 'trailing' });
  const invoke = (): void => void throttler.invoke();
  server.store.changed.connect((_, { type }) => type !== 'kernel' && invoke());
  server.stream.connectionChanged.connect(invoke);
  update();
  return invoke;
}
