import fs from 'node:fs';
import type { Page } from '@playwright/test';

const CATEGORIES = [
  'devtools.timeline',
  'disabled-by-default-devtools.timeline'
];

/**
 * Returns a function that stops the trace, and gives the most CPU that one task of the page took,
 * in milliseconds. Unlike its time on the clock, that hardly depends on the machine's load. With
 * BENCH_TRACE, that file gets the trace, for Chrome's DevTools.
 */
export async function startTrace(page: Page): Promise<() => Promise<number>> {
  const browser = page.context().browser()!;
  await browser.startTracing(page, { categories: CATEGORIES });
  return async () => {
    const trace = await browser.stopTracing();
    if (process.env.BENCH_TRACE) {
      fs.writeFileSync(process.env.BENCH_TRACE, trace);
    }
    const events: any[] = JSON.parse(`${trace}`).traceEvents;
    const threadOf = ({ pid, tid }: any) => `${pid} ${tid}`;
    const mainThreads = new Set(
      events.filter(({ args }) => args?.name === 'CrRendererMain').map(threadOf)
    );
    return events
      .filter(
        each => each.name === 'RunTask' && mainThreads.has(threadOf(each))
      )
      .reduce((most, { tdur = 0 }) => Math.max(most, tdur / 1000), 0);
  };
}
