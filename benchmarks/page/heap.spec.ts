/** A log that grows bit by bit must not leave its earlier copies in the page. */
import { type Browser, expect, test } from '@playwright/test';
import { NotebookPage } from '../../ui-tests/support/notebook';
import { Server } from '../../ui-tests/support/server';
import { heapOf } from './measure';

const LOG = `import time
for n in range(100):
    print((str(n) * 99 + "\\n") * 60, flush=True); time.sleep(0.25)
print("end")`;

async function heapAfterLog(
  browser: Browser,
  halves: 'both' | 'none',
  { reload = false } = {}
): Promise<number> {
  const server = await Server.start({ halves });
  const page = await browser.newPage();
  try {
    server.writeNotebook('log.ipynb', [LOG]);
    let notebook = await NotebookPage.open(page, server, 'log.ipynb');
    await notebook.idle();
    await notebook.run(0);
    if (reload) {
      await notebook.expectText(0, /^0/);
      notebook = await NotebookPage.open(page, server, 'log.ipynb');
    }
    await expect
      .poll(async () => (await notebook.text(0)).endsWith('end\n'), {
        timeout: 180_000
      })
      .toBe(true);
    return await heapOf(page);
  } finally {
    await page.close();
    await server.stop();
  }
}

test('the heap after a growing log, side by side', async ({ browser }) => {
  const stock = await heapAfterLog(browser, 'none');
  const ratios = {
    'own run, × stock': (await heapAfterLog(browser, 'both')) / stock,
    'after a reload, × stock':
      (await heapAfterLog(browser, 'both', { reload: true })) / stock
  };
  console.table({ 'stock, MB': stock, ...ratios });
  expect(Math.max(...Object.values(ratios))).toBeLessThan(1.5);
});
