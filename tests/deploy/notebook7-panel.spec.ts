import { expect, Gate, test } from '../../ui-tests/support';
import { button, PanelPage } from '../../ui-tests/support/panel';

test.use({ app: 'notebook' });

test('the panel opens on the notebook page and on /tree, and one page notifies', async ({
  open,
  page,
  server
}) => {
  server.writeSettings('jupyterlab-vigil:notifications', { threshold: 0 });
  const gate = new Gate(server);
  const notebook = await open([
    '1',
    `print("going", flush=True)\n${gate.wait}`,
    '1/0'
  ]);
  await notebook.runAll();
  const tree = await page.context().newPage();
  await tree.goto(`${server.url}/tree?token=${server.token}`);

  for (const tab of [page, tree]) {
    await tab.bringToFront();
    const panel = new PanelPage(tab);
    await tab.getByRole('button', { name: '1 running · 1 queued' }).click();
    await expect(panel.kernels).toContainText(notebook.name);
    await expect(panel.jobs).toContainText('cell 2 of 3');
    await PanelPage.show(tab);
    await panel.toggle(panel.jobs);
    await panel.toggle(panel.cells.nth(1));
    await expect(panel.root.locator('.jp-Vigil-outputs')).toHaveText('going');
    await panel.expectAccessible();
  }

  // Notebook 7 closes the page's own notebook if it is asked to open it.
  await page.bringToFront();
  await button(new PanelPage(page).jobs, 'Go to cell').first().click();
  await expect
    .poll(() => notebook.evaluate(panel => panel.content.activeCellIndex))
    .toBe(1);
  expect(page.context().pages()).toHaveLength(2);
  await tree.bringToFront();

  gate.open();
  const toasts = async () =>
    (
      await Promise.all(
        [page, tree].map(tab =>
          tab.locator('.jp-toast-message').allTextContents()
        )
      )
    ).flat();
  await expect
    .poll(toasts)
    .toEqual([expect.stringContaining('Error in cell 3 of 3')]);

  const opened = tree.waitForEvent('popup');
  await button(new PanelPage(tree).jobs, 'Go to cell').first().click();
  await expect(await opened).toHaveURL(
    new RegExp(`/notebooks/${notebook.name}`)
  );
  const active = (await opened).locator('.jp-Cell.jp-mod-active');
  await expect(active).toContainText('1/0', { timeout: 90_000 });
  await expect(active).toBeInViewport();
  await expect(tree.locator('.jp-Dialog')).toHaveCount(0);
});
