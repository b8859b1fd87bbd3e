/**
 * A day's use in fast motion, in one page: 10,000 runs, 200 notebooks opened and
 * closed, and 100 restarts. DAY_NOTEBOOKS changes its length.
 */
import fs from 'node:fs';
import { expect, type Page, test } from '@playwright/test';
import { WIDGET_LIBRARIES } from '../../ui-tests/support/extras';
import { NotebookPage } from '../../ui-tests/support/notebook';
import { Server } from '../../ui-tests/support/server';
import { memoryOf } from '../page/footprint';
import { heapOf } from '../page/measure';

const NOTEBOOKS = Number(process.env.DAY_NOTEBOOKS ?? 200);
const READINGS = 10;
/** Each notebook is run twice. Every other one has its kernel restarted in between. */
const CELLS = Array.from({ length: 25 }, (_, n) => `print(${n}); ${n}`);
/** The first two keep every closed notebook, which would hide a leak of Vigil's. */
const HOARDERS = [
  '@jupyterlab/logconsole-extension',
  '@jupyter-widgets/jupyterlab-manager',
  ...WIDGET_LIBRARIES
];

/** Runs in the page. Returns the last cell's execution count. */
async function visit({
  path,
  restarts
}: {
  path: string;
  restarts: boolean;
}): Promise<number> {
  const { commands } = (window as any).jupyterapp;
  const panel = await commands.execute('docmanager:open', { path });
  await Promise.all([panel.revealed, panel.sessionContext.ready]);
  await commands.execute('notebook:run-all-cells');
  if (restarts) {
    await panel.sessionContext.restartKernel();
  }
  await commands.execute('notebook:run-all-cells');
  const count = panel.model.cells.get(
    panel.model.cells.length - 1
  ).executionCount;
  await panel.context.save();
  await panel.sessionContext.shutdown();
  panel.dispose();
  return count;
}

async function reading(page: Page, server: Server) {
  const heap = await heapOf(page);
  const devtools = await page.context().newCDPSession(page);
  const { nodes } = await devtools.send('Memory.getDOMCounters');
  return {
    'page heap, MB': Math.round(heap),
    'DOM nodes': nodes,
    'server, MB': Math.round(memoryOf(server) / 1e6),
    'open files': fs.readdirSync(`/proc/${server.pid}/fd`).length
  };
}

for (const [name, halves, disabled] of [
  ['Vigil', 'both', []],
  ['no log console or widgets', 'both', HOARDERS],
  ['stock', 'none', []]
] as const) {
  test(`a day with ${name}`, async ({ page }) => {
    const server = await Server.start({ halves });
    const rows: Record<number, object> = {};
    try {
      server.enableExtras([...disabled]);
      server.writeNotebook('home.ipynb', ['1']);
      await NotebookPage.open(page, server, 'home.ipynb');
      for (let done = 1; done <= NOTEBOOKS; done++) {
        const [path, restarts] = [`${done}.ipynb`, done % 2 === 0];
        server.writeNotebook(path, CELLS);
        const count = await page.evaluate(visit, { path, restarts });
        expect(count).toBe(CELLS.length * (restarts ? 1 : 2));
        if (done % (NOTEBOOKS / READINGS) === 0) {
          rows[done] = await reading(page, server);
        }
      }
    } finally {
      console.table(rows);
      await server.stop();
    }
  });
}
