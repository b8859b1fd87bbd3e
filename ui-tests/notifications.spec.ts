import type { Page } from '@playwright/test';
import { expect, Gate, test } from './support';
import { button, MARKUP, openLab, PanelPage } from './support/panel';

const SETTINGS = 'jupyterlab-vigil:notifications';

const toasts = (page: Page) => page.locator('.jp-toast-message');

/** A headless browser has no hidden tabs and no desktop: stand in for both. */
function hide(page: Page): Promise<void> {
  return page.evaluate(() => {
    const shown: string[] = ((window as any).desktop = []);
    Object.defineProperty(document, 'hidden', { value: true });
    Object.defineProperty(document, 'visibilityState', { value: 'hidden' });
    (window as any).Notification = class {
      static permission = 'granted';
      constructor(_: string, { body }: { body: string }) {
        shown.push(body);
      }
    };
    document.dispatchEvent(new Event('visibilitychange'));
  });
}

test('a long job that fails in hidden tabs brings one notification @long', async ({
  open,
  page,
  server
}) => {
  const notebook = await open([
    'import time; time.sleep(12)',
    '{}["absent"]',
    '"end"',
    '"short"'
  ]);
  await notebook.run(3);
  await notebook.expectStates(null, null, null, 'done');
  const second = await page.context().newPage();
  await openLab(second, server, 'second');
  const tabs = [page, second];
  await Promise.all(tabs.map(hide));
  await notebook.runAll();

  const text = `${notebook.name}: Error in cell 2 of 4 ({}["absent"]). KeyError: 'absent'`;
  const gather = async (read: (tab: Page) => Promise<string[]>) =>
    (await Promise.all(tabs.map(read))).flat();
  const desktop = () => gather(tab => tab.evaluate('desktop'));
  await expect.poll(desktop).toEqual([text]);

  // By the time that a later job has come and gone in both tabs, a double would have too.
  const gate = new Gate(server);
  const status = page.locator('#vigil-status');
  await notebook.setSource(3, gate.wait);
  await notebook.run(3);
  await expect(status).toHaveText('1 running');
  gate.open();
  await expect(status).toHaveText('0 running');
  expect(await desktop()).toEqual([text]);
  expect(await gather(tab => toasts(tab).allTextContents())).toEqual([text]);
});

test('a prompt brings a toast that leads to its cell and goes when answered', async ({
  open,
  page,
  server
}) => {
  server.writeSettings(SETTINGS, { threshold: 1 });
  const notebook = await open([`input("${MARKUP}")`, '1']);
  await notebook.run(0);
  await notebook.select(1);
  await expect(toasts(page)).toContainText([
    new RegExp(`Waiting for input.*${MARKUP}`)
  ]);
  await new PanelPage(page).expectNoMarkup();
  await page.locator('.jp-Stdin-input').fill('yes');
  await page.keyboard.press('Enter');
  await expect(toasts(page)).toHaveText([/: Done after/]);
  await notebook.select(1);
  await button(page.locator('.Toastify'), 'Go to cell').click();
  await expect
    .poll(() => notebook.evaluate(panel => panel.content.activeCellIndex))
    .toBe(0);
});

test('a short cell that was asked about brings one toast, and so does its job', async ({
  open,
  page,
  server
}) => {
  const gates = [new Gate(server), new Gate(server)];
  server.writeSettings(SETTINGS, { threshold: 600 });
  const notebook = await open(gates.map(gate => gate.wait));
  await notebook.runAll();
  await notebook.expectStates('running', 'queued');
  const { jobs } = await server.api('vigil/api/jobs?state=running');
  for (const { id } of jobs[0].executions) {
    await server.api(`vigil/api/executions/${id}`, 'PATCH', { notify: true });
  }
  gates[0].open();
  await expect(toasts(page)).toHaveText([/: cell 1 of 2 \(.*\): Done$/]);
  gates[1].open();
  await expect(toasts(page).filter({ hasText: ': Done after' })).toHaveCount(1);
  await expect(toasts(page)).toHaveCount(2);
});

test('on return, in another browser too, says once what ended meanwhile @long', async ({
  browser,
  page,
  server
}) => {
  server.writeSettings(SETTINGS, { threshold: 1 });
  await openLab(page, server);
  const remembered = async () =>
    (await server.api('lab/api/workspaces/default')).data[
      'jupyterlab-vigil:last-seen'
    ];
  await expect.poll(remembered).toBeTruthy();
  await page.context().pages()[0].goto('about:blank');
  for (const [path, end] of [
    ['good.ipynb', '1'],
    ['bad.ipynb', '1/0']
  ]) {
    server.writeNotebook(path, [`import time; time.sleep(1.1); ${end}`]);
    await server.api('vigil/api/jobs', 'POST', { path });
  }
  await expect
    .poll(
      async () =>
        (await server.api('vigil/api/jobs?state=done,error')).jobs.length
    )
    .toBe(2);

  const other = await browser.newPage();
  await openLab(other, server);
  await expect(toasts(other)).toHaveText([
    'While you were away, 2 jobs ended: bad.ipynb (Error), good.ipynb (Done)'
  ]);
  await openLab(other, server);
  await expect((await PanelPage.show(other)).jobs).toHaveCount(2);
  await expect(toasts(other)).toHaveCount(0);
  await other.close();
});
