import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Browser, Page } from '@playwright/test';
import { NotebookPage } from '../../ui-tests/support/notebook';
import { BIN, type CellSpec, type Server } from '../../ui-tests/support/server';
import { type Cpu, cpuSoFar } from './cpu';
import { startProfile } from './profile';
import { stopNetworkReports } from './quiet';
import { startTrace } from './trace';

export const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 3);

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

export interface IMeasure {
  /** From Run All, or from Stop, until the last cell has ended and is drawn. */
  seconds: number;
  /** The longest task on the main thread, in milliseconds; 0 if none reached 50. */
  stall: number;
  /** The page's JavaScript heap afterwards, in MB. */
  heap: number;
  text: string;
  /** How many cells JupyterLab had drawn when the run began. */
  drawn: number;
  /** Until a second after the end. */
  cpu: Cpu;
  /** The seconds in Vigil's own scripts. Only with `profile`, or BENCH_PROFILE. */
  ownScripts: number;
  /** The most CPU that one task took, in milliseconds. Only with `trace`. */
  stallCpu: number;
}

export interface IAlone {
  seconds: number;
  cpu: number;
}

export function timeKernelAlone(cells: string[], server: Server): IAlone {
  const script = path.join(__dirname, 'alone.py');
  const options = { input: JSON.stringify(cells), env: server.env };
  return JSON.parse(
    `${execFileSync(path.join(BIN, 'python'), [script], options)}`
  );
}

/** The page's JavaScript heap after a collection, in MB. */
export async function heapOf(page: Page): Promise<number> {
  const devtools = await page.context().newCDPSession(page);
  await devtools.send('HeapProfiler.collectGarbage');
  return (await devtools.send('Runtime.getHeapUsage')).usedSize / 1e6;
}

/** Runs in the page. */
async function runAll(panel: any, stopAfter: number | null) {
  const { commands } = (window as any).jupyterapp;
  const wait = (ms: number) => new Promise(resolve => setTimeout(resolve, ms));
  let stall = 0;
  new PerformanceObserver(list => {
    stall = Math.max(stall, ...list.getEntries().map(task => task.duration));
  }).observe({ type: 'longtask' });

  let start = performance.now();
  const ran = commands.execute('notebook:run-all-cells');
  if (stopAfter) {
    // From when the user would have pressed, however late the page hears it.
    start += stopAfter * 1000;
    await wait(stopAfter * 1000);
    void commands.execute('notebook:interrupt-kernel');
  }
  await ran;
  // A shortened cell gets its last lines after its future is done.
  const { node, model } = panel.content.widgets.at(-1);
  // To read the text of megabytes of nodes would itself be a stall.
  const isShortened = () =>
    model.outputs
      .toJSON()
      .some(({ text, data }: any) =>
        `${data?.['text/plain'] ?? text}`.includes('left out')
      );
  while (
    node.querySelector('.jp-Vigil-marker[data-state="running"]') &&
    isShortened()
  ) {
    await wait(10);
  }
  await new Promise(requestAnimationFrame);
  await wait(0);
  const seconds = (performance.now() - start) / 1000;
  await wait(1000);
  return { seconds, stall };
}

/** Runs in the page. */
function widgetsShown({ node }: any): string {
  const count = node.querySelector('.widget-text input')?.value;
  const full = node.querySelectorAll('.progress-bar[style*="width: 100%"]');
  const bars = full.length ? ` and ${full.length} full bars` : '';
  return count === undefined ? '' : `shows ${count}${bars}`;
}

/** Runs in the page. JupyterLab would draw the cells in idle time, which takes minutes for thousands. */
async function drawAllCells({ content }: any): Promise<void> {
  const draw = (cell: any, index: number) =>
    cell.isPlaceholder() && content._updateForDeferMode(cell, index);
  await Promise.all(content.widgets.map(draw));
  await new Promise(resolve => requestIdleCallback(resolve));
}

/** Runs in the page. */
function countDrawnCells({ content }: any): number {
  return content.widgets.filter((cell: any) => !cell.isPlaceholder()).length;
}

interface IOptions {
  patience: number;
  stopAfter?: number;
  /** Runs the page's profiler, which slows it. */
  profile?: boolean;
  /** Traces the page's tasks, which slows it a little. */
  trace?: boolean;
  /** Runs the notebook as it is just after opening, before JupyterLab has drawn every cell. */
  justOpened?: boolean;
  /** Comes just before the run. */
  prepare?: (notebook: NotebookPage) => Promise<unknown>;
}

/** In a new page and kernel. Null if it does not end within `patience` seconds. */
export async function measurePage(
  browser: Browser,
  server: Server,
  cells: CellSpec[],
  { patience, stopAfter, profile, trace, justOpened, prepare }: IOptions
): Promise<IMeasure | null> {
  const context = await browser.newContext();
  try {
    const page = await context.newPage();
    const name = `bench-${Date.now()}.ipynb`;
    server.writeNotebook(name, cells);
    const notebook = await NotebookPage.open(page, server, name);
    await notebook.idle();
    await notebook.evaluate(async panel => {
      const request = {
        code: 'from IPython.display import *; import ipywidgets',
        silent: true
      };
      await panel.sessionContext.session.kernel.requestExecute(request).done;
    });
    if (!justOpened) {
      await notebook.evaluate(drawAllCells);
    }
    await prepare?.(notebook);
    await stopNetworkReports(page);
    await sleep(justOpened ? 0 : 1500);
    const drawn = await notebook.evaluate(countDrawnCells);
    const isProfiled = profile || process.env.BENCH_PROFILE;
    const stopProfile = isProfiled ? await startProfile(page) : null;
    const stopTrace = trace ? await startTrace(page) : null;
    const before = cpuSoFar(server);
    const timing = await Promise.race([
      notebook.evaluate(runAll, stopAfter ?? null).catch(() => null),
      sleep(patience * 1000, null, { ref: false })
    ]);
    if (!timing) {
      return null;
    }
    const after = cpuSoFar(server);
    return {
      ...timing,
      drawn,
      stallCpu: (await stopTrace?.()) ?? NaN,
      ownScripts: (await stopProfile?.()) ?? NaN,
      cpu: {
        kernel: after.kernel - before.kernel,
        server: after.server - before.server,
        browser: after.browser - before.browser
      },
      heap: await heapOf(page),
      text:
        (await notebook.text(cells.length - 1)) +
        (await notebook.evaluate(widgetsShown))
    };
  } finally {
    await context.close();
    await server.reset();
  }
}
