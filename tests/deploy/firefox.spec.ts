/** The main paths in a stock Firefox. Playwright needs a patched one, so Puppeteer drives it. */
import { expect, test } from '@playwright/test';
import puppeteer, { type Browser, type Page } from 'puppeteer-core';
import { batches, Gate, TICKED, ticker } from '../../ui-tests/support/cells';
import { NotebookPage, textOf } from '../../ui-tests/support/notebook';
import { Server } from '../../ui-tests/support/server';

const NAME = 'main.ipynb';

let server: Server;
let browser: Browser | undefined;

test.beforeAll(async () => {
  server = await Server.start();
});

test.afterAll(async () => {
  await browser?.close();
  await server.stop();
});

function textIn(page: Page, selector: string): Promise<string> {
  return page.$$eval(selector, nodes =>
    nodes.map(node => node.textContent).join('\n')
  );
}

/** Of `NotebookPage`, only what evaluates in the page works with Puppeteer. */
async function loaded(page: Page): Promise<NotebookPage> {
  await page.waitForFunction(
    `window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.connectionStatus === 'connected'
      && jupyterapp.shell.currentWidget.context.isReady
      && !document.getElementById('jupyterlab-splash')`,
    { polling: 50 }
  );
  return new NotebookPage(page as any, NAME);
}

async function launch(): Promise<[Page, NotebookPage]> {
  browser = await puppeteer.launch({
    browser: 'firefox',
    executablePath: process.env.VIGIL_FIREFOX,
    defaultViewport: { width: 1280, height: 900 },
    timeout: 90_000
  });
  const page = await browser.newPage();
  page.setDefaultTimeout(90_000);
  page.on('dialog', dialog => void dialog.accept());
  await page.goto(`${server.url}/lab/tree/${NAME}?token=${server.token}`);
  return [page, await loaded(page)];
}

test('runs, reloads, closes and returns, answers, and shows the panel', async () => {
  const [first, second, third] = [1, 2, 3].map(() => new Gate(server));
  server.writeNotebook(NAME, [
    ticker({ 5: first, 8: second, 12: third }),
    'input("colour? ") + input("shape? ")',
    new Gate(server).wait
  ]);
  const saved = (index: number) =>
    textOf(server.readNotebook(NAME).cells[index].outputs);
  let [page, notebook] = await launch();

  await test.step('run', async () => {
    await notebook.idle();
    await page.locator('.jp-Cell .cm-content').click();
    await page.keyboard.down('Shift');
    await page.keyboard.press('Enter');
    await page.keyboard.up('Shift');
    await notebook.expectStates('running', null, null);
    await notebook.select(1, 'notebook:run-all-below');
    await notebook.expectStates('running', 'queued', 'queued');
    await expect
      .poll(() => textIn(page, '.jp-Vigil-marker'))
      .toMatch(/Running.*batch 05.*\nQueued · 1st in line/);
  });

  await test.step('reload', async () => {
    await page.reload();
    await loaded(page);
    await notebook.expectStates('running', 'queued', 'queued');
    first.open();
    await expect
      .poll(() => textIn(page, '.jp-OutputArea-output'))
      .toBe(batches(8));
  });

  await test.step('close and return', async () => {
    await browser!.close();
    second.open();
    await expect.poll(() => saved(0)).toBe(batches(12));
    [page, notebook] = await launch();
    await notebook.expectStates('running', 'queued', 'queued');
    third.open();
    await notebook.expectText(0, TICKED);
  });

  await test.step('prompt', async () => {
    await notebook.expectStates('done', 'input', 'queued');
    await page.locator('.jp-Stdin-input').click();
    await page.keyboard.type('red\n');
    await expect.poll(() => textIn(page, '.jp-Stdin')).toContain('shape?');
  });

  await test.step('panel', async () => {
    await page.locator('#vigil-status').click();
    await page.locator('.jp-Vigil-answer input').click();
    await page.keyboard.type('dot\n');
    await notebook.expectStates('done', 'done', 'running');
    await expect
      .poll(() => textIn(page, '.jp-Vigil-kernel'))
      .toMatch(/main\.ipynb.*Busy/);
    await page.locator('.jp-Vigil-job [aria-label="Cancel job"]').click();
    await notebook.expectStates('done', 'done', 'interrupted');
    await notebook.save();
    expect([saved(0), saved(1)]).toEqual([
      TICKED,
      expect.stringContaining("'reddot'")
    ]);
  });
});
