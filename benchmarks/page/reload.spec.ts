/** How long after a reloaded notebook is ready its running cell has its state and output. */
import { test } from '@playwright/test';
import { NotebookPage } from '../../ui-tests/support/notebook';
import { Server } from '../../ui-tests/support/server';
import { median, ROUNDS } from './measure';

const lines = (count: number): string =>
  `for i in range(${count}): print(i, "x" * 40)`;
const bars = (count: number): string =>
  `from tqdm.notebook import tqdm\nbars = [tqdm(total=9) for _ in range(${count})]`;
const LOADS = {
  '150 lines': lines(150),
  '20,000 lines': lines(20_000),
  '1,000,000 lines': lines(1_000_000),
  'one widget bar': bars(1),
  '20 widget bars': bars(20),
  '200 widget bars in a box':
    'from ipywidgets import *\ndisplay(VBox([IntProgress() for _ in range(200)]))'
};

/** Runs in the page from its start, and leaves the milliseconds in `window.delay`. */
function watch(): void {
  let ready = 0;
  let awaited: unknown;
  const timer = setInterval(() => {
    const panel = (window as any).jupyterapp?.shell.currentWidget;
    awaited ??= panel?.context?.ready.then(() => (ready = performance.now()));
    const cell =
      ready &&
      panel.node.querySelector('.jp-CodeCell:has([data-state="running"])');
    const text = cell && cell.querySelector('.jp-OutputArea').textContent;
    if (text && text.endsWith('end\n') && !text.includes('Loading widget')) {
      clearInterval(timer);
      Object.assign(window, { delay: performance.now() - ready });
    }
  }, 5);
}

test('output is back after a reload', async ({ page }) => {
  const server = await Server.start();
  await page.addInitScript(watch);
  const rows: Record<string, object> = {};
  try {
    for (const [index, [load, code]] of Object.entries(LOADS).entries()) {
      const name = `load-${index}.ipynb`;
      server.writeNotebook(name, [
        `${code}\nprint("end"); import time; time.sleep(900)`
      ]);
      const notebook = await NotebookPage.open(page, server, name, {
        workspace: `w${index}`
      });
      await notebook.idle();
      await notebook.run(0);
      await page.waitForFunction('window.delay', null, {
        timeout: 60_000,
        polling: 200
      });
      const delays = [];
      for (let round = 0; round < ROUNDS; round++) {
        await page.reload();
        delays.push(
          Number(
            await (
              await page.waitForFunction('window.delay', null, { polling: 200 })
            ).jsonValue()
          )
        );
      }
      rows[load] = {
        'median, ms': Math.round(median(delays)),
        'worst, ms': Math.round(Math.max(...delays))
      };
    }
  } finally {
    console.table(rows);
    await server.stop();
  }
});
