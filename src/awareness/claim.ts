/** Lets one of a browser's tabs act on something that all of them hear of. */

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
    // With storage blocked or full, twice is better than never.
  }
  return true;
}

/** True in the first tab that asks. A tab with a weaker claim waits `delay` ms. */
export async function claim(key: string, delay = 0): Promise<boolean> {
  if (delay) {
    await new Promise(resolve => setTimeout(resolve, delay));
  }
  // Locks exist only on HTTPS and localhost.
  if (!navigator.locks) {
    return take(key);
  }
  return new Promise(resolve => {
    navigator.locks
      .request(`${KEY}:${key}`, { ifAvailable: true }, async lock => {
        resolve(lock !== null && take(key));
        // Other tabs see a write to storage a little later.
        await new Promise(done => setTimeout(done, 5000));
      })
      .catch(() => resolve(take(key)));
  });
}
