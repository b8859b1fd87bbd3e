/** The main job, in whichever app and versions the environment holds. */
import {
  batches,
  expect,
  Gate,
  NotebookPage,
  test,
  textOf,
  TICKED,
  ticker,
  withDeadline
} from '../../ui-tests/support';
import { button, PanelPage } from '../../ui-tests/support/panel';

const FOREVER = 'import time; time.sleep(600)';

test(
  'marks, re-attaches, keeps a deadline and saves',
  { tag: '@smoke' },
  async ({ open, server }) => {
    const [first, second] = [new Gate(server), new Gate(server)];
    const before = await open([
      ticker({ 5: first, 12: second }),
      withDeadline(FOREVER, '1s'),
      '"never"'
    ]);
    const { name } = before;
    await before.runAll();
    await before.expectStates('running', 'queued', 'queued');
    await before.expectText(0, batches(5));
    const tab = await before.page.context().newPage();
    await before.page.close();

    first.open();
    await expect(() =>
      expect(textOf(server.readNotebook(name).cells[0].outputs)).toBe(
        batches(12)
      )
    ).toPass({ timeout: 45_000 });
    const notebook = await NotebookPage.open(tab, server, name);
    await notebook.expectStates('running', 'queued', 'queued');
    second.open();
    await notebook.expectStates('done', 'timeout', 'skipped');
    await notebook.expectText(0, TICKED);

    await notebook.setSource(2, '"edited"');
    await notebook.save();
    const { cells } = server.readNotebook(name);
    expect(textOf(cells[0].outputs)).toBe(TICKED);
    expect(cells[2].source).toEqual(['"edited"']);

    await tab.locator('#vigil-status').click();
    await expect(new PanelPage(tab).jobs).toContainText(['Timed out']);
  }
);

test('the panel follows and stops a job from a page with no notebook', async ({
  page,
  server
}) => {
  const path = 'elsewhere.ipynb';
  server.writeNotebook(path, [FOREVER, '1']);
  await server.api('vigil/api/jobs', 'POST', { path });
  const tab = page.context().pages()[0];
  const isLab = server.options.app === 'lab';
  await tab.goto(
    `${server.url}/${isLab ? 'lab' : 'tree'}?token=${server.token}`
  );
  const status = tab.locator('#vigil-status');
  await expect(status).toHaveText('1 running · 1 queued');
  await status.click();
  const panel = new PanelPage(tab);
  await expect(panel.kernels).toContainText([path]);
  await panel.toggle(panel.jobs.first());
  await panel.toggle(panel.cells.first());

  // Notebook 7 gives each notebook a page of its own.
  const shown = isLab ? tab : tab.context().waitForEvent('page');
  await button(panel.cells.first(), 'Go to cell').click();
  const notebook = new NotebookPage(await shown, path);
  await notebook.loaded();
  await notebook.expectStates('running', 'queued');
  await button(panel.jobs.first(), 'Cancel job').click();
  await notebook.expectStates('interrupted', 'skipped');
});
