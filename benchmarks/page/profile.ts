import fs from 'node:fs';
import type { Page } from '@playwright/test';

/** In microseconds. A finer one would slow the page. */
const INTERVAL = 5000;

/**
 * Returns a function that stops the profiler, and gives the seconds in Vigil's own
 * scripts. With BENCH_PROFILE, that file gets the profile, for Chrome's DevTools.
 */
export async function startProfile(page: Page): Promise<() => Promise<number>> {
  const devtools = await page.context().newCDPSession(page);
  await devtools.send('Profiler.enable');
  await devtools.send('Profiler.setSamplingInterval', { interval: INTERVAL });
  await devtools.send('Profiler.start');
  return async () => {
    const { profile } = await devtools.send('Profiler.stop');
    if (process.env.BENCH_PROFILE) {
      fs.writeFileSync(process.env.BENCH_PROFILE, JSON.stringify(profile));
    }
    const nodes = new Map(profile.nodes.map(node => [node.id, node]));
    const own = new Set<number>();
    const visit = (id: number, isCallerOwn: boolean): void => {
      const { callFrame, children = [] } = nodes.get(id)!;
      // The browser's functions have no address, and count towards their caller.
      const { url } = callFrame;
      const isOwn = url ? url.includes('/jupyterlab-vigil/') : isCallerOwn;
      if (isOwn) {
        own.add(id);
      }
      children.forEach(child => visit(child, isOwn));
    };
    visit(profile.nodes[0].id, false);
    const times = profile.timeDeltas!.filter((_, at) =>
      own.has(profile.samples![at])
    );
    return times.reduce((sum, each) => sum + each, 0) / 1e6;
  };
}
