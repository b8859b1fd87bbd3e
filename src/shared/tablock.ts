/** Lets just one of a browser's tabs act on an event that all of them receive. */
import { sleep } from './timer';

const KEY = 'jupyterlab-vigil:claims';
const KEPT = 500;

function take(key: string): boolean {
  try {
    const claims = (localStorage.getItem(KEY) ?? '').split('\n');
    if (claims.includes(key)) {
      return false;
    }
    localStorage.setItem(KEY, [...claims.slice(-KEPT), key].join('\n'));
  } catch {
    // Storage is blocked or full. Better that two tabs act than none.
  }
  return true;
}

/**
 * Returns true in the first tab that asks for `key`. Waiting `delay` ms lets other
 * tabs go first.
 */
export async function claimForThisTab(
  key: string,
  delay = 0
): Promise<boolean> {
  if (delay) {
    await sleep(delay);
  }
  // Locks exist only on HTTPS and localhost.
  if (!navigator.locks) {
    return take(key);
  }
  return new Promise(resolve => {
    navigator.locks
      .request(`${KEY}:${key}`, { ifAvailable: true }, async lock => {
        resolve(lock !== null && take(key));
        // Keep the lock until other tabs can see the write to storage.
        await sleep(5000);
      })
      .catch(() => resolve(take(key)));
  });
}
