/** What a key costs in a notebook of 1,000 cells that have run, each of which reads the one above. */
import { type Browser, test } from '@playwright/test';
import { NotebookPage } from '../../ui-tests/support/notebook';
import { Server } from '../../ui-tests/support/server';
import { median, ROUNDS } from './measure';

const CELLS = Array.from({ length: 1000 }, (_, n) =>
  n ? `x${n} = x${n - 1} + 1` : 'x0 = len("")'
);
const TEXT = ' + 1'.repeat(25);
const KEY_INTERVAL = 100;

/** Returns a function that types in the first cell, and gives the main thread's CPU per key, in ms. */
async function typist(browser: Browser, server: Server) {
  const page = await browser.newPage();
  server.writeNotebook('typing.ipynb', CELLS);
  const notebook = await NotebookPage.open(page, server, 'typing.ipynb');
  await notebook.idle();
  await page.evaluate(() =>
    (window as any).jupyterapp.commands.execute('notebook:run-all-cells')
  );
  // JupyterLab draws the other cells in idle time, which would be counted as typing.
  await notebook.evaluate(async ({ content }: any) => {
    const draw = (cell: any, index: number) =>
      cell.isPlaceholder() && content._updateForDeferMode(cell, index);
    await Promise.all(content.widgets.map(draw));
    content.activeCellIndex = 0;
    await content.scrollToItem(0);
  });
  const devtools = await page.context().newCDPSession(page);
  await devtools.send('Performance.enable', { timeDomain: 'threadTicks' });
  const cpu = async () =>
    (await devtools.send('Performance.getMetrics')).metrics.find(
      ({ name }) => name === 'TaskDuration'
    )!.value;
  return async () => {
    await notebook.cell(0).locator('.cm-content').click();
    await page.keyboard.press('End');
    const before = await cpu();
    await page.keyboard.type(TEXT, { delay: KEY_INTERVAL });
    return (1000 * ((await cpu()) - before)) / TEXT.length;
  };
}

test('typing in 1,000 cells, side by side', async ({ browser }) => {
  const servers = [
    await Server.start({ halves: 'none' }),
    await Server.start()
  ];
  try {
    const stock = await typist(browser, servers[0]);
    const vigil = await typist(browser, servers[1]);
    const rounds = [];
    for (let round = 0; round < ROUNDS; round++) {
      rounds.push({ stock: await stock(), Vigil: await vigil() });
    }
    console.log('Milliseconds of the main thread’s CPU per key:');
    console.table(rounds);
    const ratio = median(rounds.map(each => each.Vigil / each.stock));
    console.log(`${ratio.toFixed(2)} × stock`);
  } finally {
    await Promise.all(servers.map(server => server.stop()));
  }
});
