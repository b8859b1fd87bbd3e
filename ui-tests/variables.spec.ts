/** Variables are saved on request or with consent, and are offered back. */
import { expect, Gate, NotebookPage, test } from './support';
import { button, PanelPage } from './support/panel';

test.use({ lean: true });

test('@long after a death they are offered back, and the notebook goes on', async ({
  open,
  page
}) => {
  const notebook = await open([
    'rate = 2\nnumbers = (n for n in [1])',
    'ran = [rate]',
    'import os; os._exit(1)',
    'print(ran)'
  ]);
  const banner = page.locator('.jp-Vigil-variables');
  await notebook.run(0);
  await notebook.expectState(0, 'done');
  await notebook.command('vigil:save-variables');
  await expect(banner).toContainText('Saved 1 variable.');
  await expect(banner).toContainText('generator), from [1] rate = 2');
  await notebook.select(1, 'notebook:run-all-below');
  await notebook.expectStates('done', 'done', 'died', 'skipped');
  await notebook.confirm('Ok');
  await expect(notebook.marker(0)).toContainText('variables are gone');
  const question = page.locator('.Toastify__toast', { hasText: 'your disk' });
  await button(question, 'This notebook').click();

  await notebook.setSource(2, 'ran.append(3)');
  await notebook.save();
  await notebook.reload();
  await banner
    .getByText(/^Restore 1 variable from .* and continue$/)
    .dblclick();
  await notebook.expectText(3, '[2, 3]\n');
  await expect(banner).toContainText('Restored 1 variable.');
  await button(banner, 'Dismiss').click();
  await expect(banner).toHaveCount(0);
  await expect(question).toHaveCount(0);
  expect((await notebook.json(0)).execution_count).toBe(1);
  await expect(notebook.marker(0)).not.toContainText('variables are gone');
  await expect(page.locator('[data-outdated]')).toHaveCount(0);
  await notebook.typeAndRun(0, 'rate = 5');
  await expect(notebook.marker(1)).toContainText('rate was set anew');

  const panel = await PanelPage.show(page);
  const saved = panel.root.locator('.jp-Vigil-saved');
  await saved.getByText(/^Saved variables \(/).click();
  await panel.expectAccessible();
  await button(saved, 'Stop').click();
  await button(saved, 'Delete').click();
  await notebook.confirm('Delete');
  await expect(saved).toHaveCount(0);
});

test('@long the restart dialog says what it costs, and can keep them', async ({
  open,
  page,
  server
}) => {
  const notebook = await open([
    'import os; pid = os.getpid()',
    `# Search\n${new Gate(server).wait}`,
    'print(pid == os.getpid())'
  ]);
  await notebook.run(0);
  await notebook.run(1);
  await expect(notebook.marker(1)).toContainText(/Running · \ds/);
  await notebook.command('notebook:restart-kernel');
  const dialog = page.locator('.jp-Dialog');
  await expect(dialog).toContainText('It is running “# Search”');
  await dialog.getByLabel(/Keep the variables/).check();
  await dialog.locator('.jp-mod-accept').click();
  await expect(page.getByText(/^Restored \d variables\.$/)).toBeVisible();
  await notebook.run(2);
  await notebook.expectText(2, 'False\n');
  await expect(notebook.marker(0)).not.toContainText('variables are gone');

  await notebook.command('notebook:restart-kernel');
  await dialog.locator('.jp-mod-accept').click();
  await expect(notebook.marker(0)).toContainText('variables are gone');
  const banner = page.locator('.jp-Vigil-variables');
  await button(banner, 'Dismiss').click();
  await expect(banner).toHaveCount(0);
  expect(await notebook.inKernel('"pid" in dir()')).toBe('False');
});

test('@long a restore goes to this tab’s kernel, can be cancelled, and outlasts the page', async ({
  context,
  open,
  page,
  server
}) => {
  const gate = new Gate(server);
  const loadsLate = `return exec, (${JSON.stringify(gate.wait)}, {})`;
  const notebook = await open([
    `class Slow:\n  def __reduce__(self): ${loadsLate}\nslow, x = Slow(), 1`,
    'print(x)'
  ]);
  await notebook.run(0);
  await notebook.expectState(0, 'done');
  await notebook.command('vigil:save-variables');
  await expect(page.getByText('Saved 3 variables.')).toBeVisible();
  await notebook.evaluate(panel => panel.sessionContext.shutdown());
  const tab = await context.newPage();
  await NotebookPage.open(tab, server, notebook.name, { workspace: 'other' });
  await tab.close();

  const banner = page.locator('.jp-Vigil-variables');
  await banner.getByText(/^Restore 3/).press('Enter');
  await expect(banner).toContainText(/Restoring variables.*slow/);
  await button(banner, 'Cancel').press('Enter');
  await expect(banner).toContainText('not restored: it was cancelled');
  await button(banner, 'Dismiss').press('Enter');
  await banner.getByText(/^Restore 3/).press('Enter');
  await expect(banner).toContainText('Restoring');
  const kernelId = await notebook.evaluate(
    panel => panel.sessionContext.session.kernel.id
  );
  await notebook.run(1);
  await notebook.expectState(1, 'queued');
  await notebook.leave();
  gate.open();
  await expect
    .poll(() => server.readNotebook(notebook.name).cells[1].outputs)
    .toMatchObject([{ text: ['1\n'] }]);
  const { variables } = await server.api(`vigil/api/kernels/${kernelId}`);
  expect(variables.outcome).toMatchObject({ count: 3, error: null });
});

test('@long the menu and the panel restart and keep them, and ask only if a cell runs', async ({
  open,
  page,
  server
}) => {
  const notebook = await open(['x = 1', new Gate(server).wait]);
  const pid = () => notebook.inKernel('__import__("os").getpid()');
  const first = await pid();
  await notebook.runAll();
  await notebook.expectStates('done', 'running');
  await notebook.command('vigil:restart-and-keep-variables');
  await notebook.confirm('Restart');
  await expect(page.getByText('Restored 1 variable.')).toBeVisible();
  const second = await pid();
  await notebook.typeAndRun(0, 'y = 2');
  await expect(notebook.cell(0)).toContainText('[1]');
  await notebook.expectState(0, 'done');

  const panel = await PanelPage.show(page);
  await expect(panel.kernels).toContainText('Idle');
  await button(panel.kernels, 'Restart and keep variables').press('Enter');
  await expect(panel.kernels).toContainText('Restored 2 variables.');
  expect(await notebook.inKernel('x + y')).toBe('3');
  expect(new Set([first, second, await pid()]).size).toBe(3);
});
