import AxeBuilder from '@axe-core/playwright';
import {
  expect,
  Gate,
  NotebookPage,
  stubborn,
  test,
  withDeadline
} from './support';
import { isLabBefore } from './support/versions';
import { testConsolePrompt, testLostVariables } from './support/halves';
import { PanelPage } from './support/panel';

test.use({ sharesPage: true });

test('a marker tells the times, moves nothing, and goes with the output', async ({
  open,
  server,
  page
}) => {
  const gate = new Gate(server);
  const notebook = await open([
    withDeadline(gate.wait, '10m'),
    'x = 1',
    { cell_type: 'markdown', source: 'End' }
  ]);
  const bottom = async () => (await notebook.cell(2).boundingBox())!.y;
  await expect(notebook.cell(2).locator('p')).toBeVisible();
  const before = await bottom();

  await notebook.runAll();
  await expect(notebook.marker(0)).toContainText(/Running · \d+s · limit 10m/);
  expect(await bottom()).toBe(before);
  const { violations } = await new AxeBuilder({ page: notebook.page as any })
    .include('.jp-Vigil-marker')
    .analyze();
  expect(violations).toEqual([]);

  gate.open();
  await expect(notebook.marker(1)).toContainText(
    /Done · \d\d:\d\d:\d\d \S+ · \d/
  );
  await expect(notebook.marker(0)).toHaveAttribute(
    'title',
    /^Queued: .+\nStarted: .+\nEnded: .+$/
  );
  expect(await bottom()).toBe(before);

  await notebook.command('notebook:clear-all-cell-outputs');
  await expect(page.locator('.jp-Vigil-marker')).toHaveCount(0);
});

test('deadlines come from the cell, else the notebook, else the settings', async ({
  open,
  server,
  page
}) => {
  server.writeSettings('jupyterlab-vigil:plugin', { timeout: '1h' });
  const notebook = await open([
    new Gate(server).wait,
    withDeadline('1', 'soon')
  ]);
  const answer = async (text: string) => {
    await page.locator('.jp-Vigil-duration input').fill(text);
    await page.keyboard.press('Enter');
  };
  const expectLimit = async (limit: string) => {
    await notebook.run(0);
    await expect(notebook.marker(0)).toContainText(
      new RegExp(`Running.*limit ${limit}`)
    );
    await notebook.press(0, 'Cancel');
    await notebook.expectState(0, 'interrupted');
  };
  await expectLimit('1h');

  await notebook.command('vigil:set-notebook-deadline');
  await answer('20 min');
  await expectLimit('20m');

  await notebook.cell(0).locator('.jp-InputPrompt').click({ button: 'right' });
  await page.getByRole('menuitem', { name: 'Set Cell Deadline…' }).click();
  await answer('1:30');
  await expect(page.locator('.jp-Dialog')).toContainText('"1:30" is ambiguous');
  await answer('1h30m');
  await expectLimit('1h 30m');
  expect((await notebook.json(0)).metadata.vigil).toEqual({ timeout: '1h30m' });

  await notebook.press(0, 'Set deadline');
  await answer('');
  await notebook.run(0);
  expect((await notebook.json(0)).metadata).not.toHaveProperty('vigil');
  await notebook
    .marker(0)
    .getByRole('button', { name: 'Extend' })
    .press('Enter');
  await notebook.confirm('Ok');
  await expect(notebook.marker(0)).toContainText('limit 40m');
  await notebook.press(0, 'Extend');
  await answer('5m');
  await expect(notebook.marker(0)).toContainText('limit 45m');
  await notebook.press(0, 'Cancel');
  await notebook.expectState(0, 'interrupted');

  await notebook.run(1);
  await expect(notebook.marker(1)).toContainText('soon');
});

for (const windowingMode of ['contentVisibility', 'full', 'defer', 'none']) {
  const tier = windowingMode === 'contentVisibility' ? '' : ' @long';
  test(`every cell has one right marker, and a running one stays in view: ${windowingMode}${tier}`, async ({
    open,
    server,
    page
  }) => {
    test.skip(
      windowingMode === 'contentVisibility' && isLabBefore(5),
      'It came with 4.5.'
    );
    server.writeSettings('@jupyterlab/notebook-extension:tracker', {
      windowingMode
    });
    const cells = Array.from({ length: 60 }, (_, n) => `x = ${n}`);
    cells[57] = `for n in range(300): print(n)\n${new Gate(server).wait}`;
    const notebook = await open(cells);
    expect(
      await notebook.evaluate(panel => panel.content.notebookConfig)
    ).toMatchObject({ windowingMode });
    const scroller = page.locator('.jp-Notebook .jp-WindowedPanel-outer');
    const scrollTo = (index: number) =>
      notebook.evaluate(
        (panel, index) => panel.content.scrollToItem(index, 'start'),
        index
      );

    await notebook.runAll();
    for (let first = 0; first < 60; first += 12) {
      await scrollTo(first);
      await expect(notebook.marker(first)).toHaveAttribute(
        'data-state',
        'done'
      );
    }
    await scrollTo(59);
    await notebook.expectStates(
      ...Array(57).fill('done'),
      'running',
      'queued',
      'queued'
    );
    await expect(
      page.locator('.jp-Vigil-marker ~ .jp-Vigil-marker')
    ).toHaveCount(0);

    await notebook.expectText(57, /299/);
    await scrollTo(57);
    await expect(notebook.cell(57)).toContainText('299');
    await notebook.evaluate(panel => panel.content.scrollToItem(58, 'end'));
    await expect
      .poll(async () => {
        const view = await scroller.boundingBox();
        const cell = await notebook.cell(57).boundingBox();
        const marker = await notebook.marker(57).boundingBox();
        return {
          isScrolledPast: cell!.y < view!.y - 2000,
          isAtTop: Math.abs(marker!.y - view!.y) < 2
        };
      })
      .toEqual({ isScrolledPast: true, isAtTop: true });
  });
}

test('a long line has its places right in sight, and one busy favicon @long', async ({
  open,
  server,
  page
}) => {
  const [first, second] = [new Gate(server), new Gate(server)];
  const cells = Array.from({ length: 60 }, (_, n) => `x = ${n}`);
  [cells[0], cells[5]] = [first.wait, second.wait];
  const notebook = await open(cells);
  await notebook.runAll();
  await expect(notebook.marker(59)).toContainText('59th in line');
  // Run All scrolls there too, but not if the cell takes 10 s to enter the page.
  await notebook.evaluate(panel => panel.content.scrollToItem(59));
  const favicon = page.locator('link.busy.favicon');
  await expect(favicon).toHaveAttribute('rel', 'icon');
  await favicon.evaluate(link =>
    new MutationObserver(() => (link.dataset.changed = 'yes')).observe(link, {
      attributeFilter: ['rel']
    })
  );

  first.open();
  await expect(notebook.marker(59)).toContainText('54th in line');
  await notebook.evaluate(panel => panel.content.scrollToItem(35, 'start'));
  await expect(notebook.marker(35)).toContainText('30th in line');
  await expect(favicon).not.toHaveAttribute('data-changed');
  second.open();
  await expect(page.locator('link.idle.favicon')).toHaveAttribute(
    'rel',
    'icon'
  );
});

test('a marker shows the progress of a widget, also after a reload @long', async ({
  open,
  server
}) => {
  const notebook = await open([
    `import time\nfrom tqdm.notebook import tqdm\nfor n in tqdm(range(10), desc="fit", mininterval=0):\n  time.sleep(0.2)\n  if n == 6:\n    ${new Gate(server).wait}`
  ]);
  await notebook.run(0);
  await expect(notebook.marker(0)).toContainText('60% · fit');
  await notebook.reload();
  await expect(notebook.marker(0)).toContainText('60% · fit');
  await expect(notebook.marker(0).getByRole('progressbar')).toHaveJSProperty(
    'value',
    0.6
  );
});

test('a marker says Stopping at once, then offers to interrupt again @long', async ({
  open,
  server,
  page
}) => {
  const notebook = await open([stubborn(new Gate(server))]);
  await notebook.run(0);
  await notebook.expectText(0, 'ready\n');
  await notebook.press(0, 'Cancel');
  await expect(notebook.marker(0)).toContainText('Stopping…');
  await notebook.expectText(0, 'ready\ncaught\n');
  await expect(
    notebook
      .marker(0)
      .locator('button:not([data-action=stack], [data-action=variables])')
  ).toHaveText(['Interrupt again', 'Restart']);
  await expect((await PanelPage.show(page)).jobs).toContainText('Stopping…');
  await notebook.press(0, 'Interrupt again');
  await notebook.expectText(0, 'ready\ncaught\ncaught\n');
});

test('a collapsed heading shows the cell that runs under it', async ({
  open,
  server
}) => {
  const [first, second] = [new Gate(server), new Gate(server)];
  const notebook = await open([
    { cell_type: 'markdown', source: '# Load' },
    first.wait,
    { cell_type: 'markdown', source: '# Train' },
    { cell_type: 'markdown', source: '## Fit' },
    `print("epoch 1", flush=True)\n${second.wait}`
  ]);
  // The table of contents, which is off here, is what has JupyterLab read headings.
  await notebook.evaluate(panel =>
    Promise.all(panel.content.widgets.map((cell: any) => cell.getHeadings?.()))
  );
  await notebook.runAll();
  await notebook.command('notebook:collapse-all-headings');
  await notebook.expectStates('running', 'running', 'queued', null, 'queued');
  first.open();
  await notebook.expectStates(null, 'done', 'running', null, 'running');
  await expect(notebook.marker(2)).toContainText(
    /Running · in a hidden cell.*epoch 1/
  );

  await notebook.command('notebook:expand-all-headings');
  await notebook.expectStates(null, 'done', null, null, 'running');
  await notebook.command('notebook:collapse-all-headings');
  await notebook.press(2, 'Cancel');
  await notebook.expectStates(null, 'done', null, null, 'interrupted');
});

testLostVariables();
testConsolePrompt();

test('markers know of a restart that no page saw @long', async ({
  open,
  server
}) => {
  const notebook = await open(['x = 1']);
  await notebook.run(0);
  await notebook.expectStates('done');
  await notebook.save();
  await notebook.leave();
  const [{ id }] = await server.api('api/kernels');
  await server.api(`api/kernels/${id}/restart`, 'POST', {});
  await NotebookPage.open(notebook.page, server, notebook.name);
  await expect(notebook.marker(0)).toContainText(/Done.*variables are gone/);
});
