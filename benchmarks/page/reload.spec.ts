/** How long after a reloaded notebook is ready its running cell has its state and output. */
import { test } from '@playwright/test';
import { NotebookPage } from '../../ui-tests/support/notebook';
import { Server } from '../../ui-tests/support/server';
import { median, ROUNDS } from './measure';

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
    if (
      cell &&
      cell.querySelector('.jp-OutputArea').textContent.endsWith('end\n')
    ) {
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
    for (const lines of [150, 20_000, 1_000_000]) {
      const name = `lines-${lines}.ipynb`;
      server.writeNotebook(name, [
        `for i in range(${lines}): print(i, "x" * 40)\nprint("end"); import time; time.sleep(900)`
      ]);
      const notebook = await NotebookPage.open(page, server, name, {
        workspace: `w${lines}`
      });
      await notebook.idle();
      await notebook.run(0);
      await page.waitForFunction('window.delay', null, {
        timeout: 0,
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
      rows[`${lines} lines`] = {
        'median, ms': Math.round(median(delays)),
        'worst, ms': Math.round(Math.max(...delays))
      };
    }
    console.table(rows);
  } finally {
    await server.stop();
  }
});
