/** Jupytext, jupyterlab-execute-time and jupyter-resource-usage, all beside Vigil. */
import fs from 'node:fs';
import path from 'node:path';
import {
  batches,
  expect,
  Gate,
  NotebookPage,
  test,
  textOf,
  TICKED,
  ticker
} from '../../ui-tests/support';
import { button, command, PanelPage } from '../../ui-tests/support/panel';

test.afterEach(async ({ server }) => {
  expect((await server.api('vigil/api/status')).notices).toEqual([]);
});

test('a paired notebook gets its outputs, and its script stays in step', async ({
  open,
  server
}) => {
  const [first, second] = [new Gate(server), new Gate(server)];
  const before = await open([ticker({ 5: first, 12: second }), '"old"'], {
    metadata: { jupytext: { formats: 'ipynb,py:percent' } }
  });
  const { name } = before;
  const file = path.join(server.root, name.replace('.ipynb', '.py'));
  const saved = () => textOf(server.readNotebook(name).cells[0].outputs);
  await before.save();
  await before.run(0);
  await before.expectText(0, batches(5));
  const tab = await before.page.context().newPage();
  await before.page.close();
  first.open();
  await expect(() => expect(saved()).toBe(batches(12))).toPass();

  const script = fs.readFileSync(file, 'utf8');
  fs.writeFileSync(file, script.replace('"old"', '"from an editor"'));
  const notebook = await NotebookPage.open(tab, server, name);
  expect((await notebook.json(1)).source).toBe('"from an editor"');
  second.open();
  await notebook.expectStates('done', null);
  await notebook.expectText(0, TICKED);
  await expect(() => expect(saved()).toBe(TICKED)).toPass();
  expect(fs.readFileSync(file, 'utf8')).toContain('"from an editor"');

  await notebook.setSource(1, '"from the page"');
  await notebook.save();
  expect(fs.readFileSync(file, 'utf8')).toContain('"from the page"');
  expect(saved()).toBe(TICKED);
});

test('a script runs as a notebook, and is left as it is', async ({
  open,
  server
}) => {
  const gate = new Gate(server);
  const name = 'script.py';
  const file = path.join(server.root, name);
  const script = `#%%\n${ticker({ 5: gate })}\n#%%\n2`;
  fs.writeFileSync(file, script);
  const { page } = await open(['1']);
  const { id } = await server.api('vigil/api/jobs', 'POST', { path: name });
  await command(page, 'docmanager:open', {
    path: name,
    factory: 'Jupytext Notebook'
  });
  const notebook = new NotebookPage(page, name);
  await notebook.loaded();
  await notebook.expectStates('running', 'queued');
  await notebook.expectText(0, batches(5));
  gate.open();
  await notebook.expectStates('done', 'done');
  await notebook.expectText(0, TICKED);
  await server.api(`vigil/api/jobs/${id}?written=1`);
  expect(fs.readFileSync(file, 'utf8')).toBe(script);
  await notebook.reload();
  await notebook.expectText(0, TICKED);

  await notebook.evaluate(panel => panel.dispose());
  const panel = await PanelPage.show(page);
  await panel.toggle(panel.jobs.first());
  await panel.toggle(panel.cells.nth(1));
  await button(panel.cells.nth(1), 'Go to cell').click();
  await notebook.loaded();
  await expect
    .poll(() => notebook.evaluate(panel => panel.content.activeCellIndex))
    .toBe(1);
});

test('execute-time times the cells that Vigil marks', async ({
  open,
  server
}) => {
  const gate = new Gate(server);
  const notebook = await open([gate.wait, '1/0', '3']);
  const timing = (index: number) =>
    notebook.cell(index).locator('.execute-time');
  await notebook.runAll();
  await notebook.expectStates('running', 'queued', 'queued');
  await expect(timing(0)).toContainText('Execution started');
  gate.open();
  await notebook.expectStates('done', 'error', 'skipped');
  await expect(timing(0)).toContainText('Last executed');
  await expect(timing(1)).toContainText(/Failed|Last executed/);
  await expect(timing(2).filter({ hasText: /queued|started/ })).toBeHidden();
  await notebook.page.screenshot({ path: '.scratch/time.png' });
});

test('resource-usage measures a kernel while Vigil does', async ({
  open,
  server
}) => {
  const gate = new Gate(server);
  const notebook = await open([gate.wait, '2']);
  await notebook.runAll();
  await notebook.expectStates('running', 'queued');
  await expect(notebook.page.locator('#jp-main-statusbar')).toContainText(
    'Mem:'
  );
  const [kernel] = (await server.api('vigil/api/status')).kernels;
  const usage = await server.api(
    `api/metrics/v1/kernel_usage/get_usage/${kernel.id}`
  );
  const { content } = typeof usage === 'string' ? JSON.parse(usage) : usage;
  expect(content.pid).toBe(kernel.pid);
  const panel = await PanelPage.show(notebook.page);
  await expect(panel.kernels).toContainText([/\d MB/]);
  // Its request on the control channel makes the kernel say `idle` in mid-cell.
  await notebook.expectStates('running', 'queued');
  gate.open();
  await notebook.expectStates('done', 'done');
});
