/** A marker's buttons do what they say, to the cell that they name, and once. */
import type { Page } from '@playwright/test';
import { expect, Gate, test, withDeadline } from './support';
import { service } from './support/panel';

test.use({ sharesPage: true, lean: true });

const dialogOf = (page: Page) => page.locator('.jp-Dialog');

async function answer(page: Page, text: string): Promise<void> {
  await dialogOf(page).locator('input').fill(text);
  await page.keyboard.press('Enter');
}

test('the next steps run the cells that this ending skipped, once', async ({
  open,
  page,
  server
}) => {
  const gate = new Gate(server);
  const notebook = await open([
    `ran = globals().get("ran", "") + "a"\n${gate.wait}`,
    'ran += "b"',
    'ran += "c"'
  ]);
  const button = (name: string) =>
    notebook.marker(0).getByRole('button', { name });
  const timeOut = async () => {
    await notebook.expectState(0, 'running');
    const { jobs } = await server.api(`vigil/api/jobs?path=${notebook.name}`);
    const route = `vigil/api/executions/${jobs[0].executions[0].id}`;
    await server.api(route, 'PATCH', { timeout: 0.002 });
    await notebook.expectStates('timeout', 'skipped', 'skipped');
  };
  await notebook.runAll();
  await notebook.press(1, 'Cancel');
  await notebook.expectStates('running', 'skipped', 'queued');
  await timeOut();
  await button('Run the rest').dblclick();
  await notebook.expectStates('timeout', 'skipped', 'done');
  expect(await notebook.inKernel('ran')).toBe("'ac'");

  await expect(button('Run again with 4ms')).toBeVisible();
  await button('Set deadline').dblclick();
  await answer(page, '1m');
  await expect(dialogOf(page)).toHaveCount(0);
  await expect(button('Run again with')).toHaveCount(0);
  await button('Continue from here').evaluate((node: HTMLElement) => {
    node.click();
    node.click();
  });
  await expect(notebook.marker(0)).toContainText('limit 1m');

  const notify = button('Tell me when this ends');
  await notify.dblclick();
  await expect(notify).toHaveAttribute('aria-pressed', 'true');
  await notify.press('Enter');
  await expect(notify).toHaveAttribute('aria-pressed', 'false');

  await notebook.command('notebook:interrupt-kernel');
  await notebook.expectStates('interrupted', 'skipped', 'done');
  await expect(notebook.marker(0)).not.toContainText(
    /Interrupted.*Interrupted/
  );
  await expect(button('Run the rest')).toHaveCount(0);
  expect(await notebook.inKernel('ran')).toBe("'aca'");
});

test('a crash at once is run again from the top through the last skipped cell', async ({
  open,
  server
}) => {
  const gate = new Gate(server);
  // The kernel dies as it takes the second cell, before it can say that it has begun.
  const notebook = await open([
    [
      'import ctypes',
      'kernel = get_ipython().kernel',
      'publish = kernel._publish_status',
      'def crash(state, channel, *args):',
      '    kind = kernel.get_parent(channel).get("msg_type")',
      '    if (state, kind) == ("busy", "execute_request"): ctypes.string_at(0)',
      '    publish(state, channel, *args)',
      `if not ${gate.isOpen}: kernel._publish_status = crash`
    ].join('\n'),
    '2',
    '3',
    '4'
  ]);
  await notebook.runAll();
  await notebook.expectStates('done', 'died', 'skipped', 'skipped');
  await notebook.confirm('Ok');
  await expect(notebook.marker(1)).not.toContainText('Run the rest');
  gate.open();
  await notebook
    .marker(1)
    .getByRole('button', { name: 'Run again from the top' })
    .dblclick();
  await notebook.expectStates('done', 'done', 'done', 'done');
  expect(await server.states(notebook.name)).toHaveLength(8);
});

test('a deadline goes to the cell under the menu, and stops nothing by surprise', async ({
  open,
  page,
  server
}) => {
  const notebook = await open([
    '"selected"',
    `"clicked"\n${new Gate(server).wait}`,
    withDeadline('3', '90s')
  ]);
  const setFromMenu = async (text: string) => {
    await notebook.select(0);
    await notebook
      .cell(1)
      .locator('.cm-line')
      .first()
      .click({ button: 'right' });
    await page.getByRole('menuitem', { name: 'Set Cell Deadline…' }).click();
    await expect(dialogOf(page)).toContainText('Cell 2: "clicked"');
    await answer(page, text);
  };
  await expect(notebook.cell(2)).toContainText('limit 1m 30s');
  await setFromMenu('10m');
  await expect(notebook.cell(1)).toContainText('limit 10m');
  await expect(notebook.cell(0)).not.toContainText('limit');

  await notebook.run(1);
  await notebook.expectState(1, 'running');
  await expect(notebook.cell(1).locator('.jp-Vigil-deadline')).toHaveCount(0);
  await notebook.press(1, 'Extend');
  await answer(page, '5');
  await expect(notebook.marker(1)).toContainText('limit 10m 5s');
  await notebook.press(1, 'Extend');
  await answer(page, '0');
  await notebook.press(1, 'Set deadline');
  await answer(page, '1ms');
  await expect(dialogOf(page)).toContainText('would stop it at once');
  await notebook.confirm('Cancel');
  await setFromMenu('1ms');
  await expect(page.locator('.Toastify')).toContainText('from the next run');
  await notebook.expectStates(null, 'running', null);
});

test('Go to cell opens a closed notebook at its cell, in the result of a job that has one @long', async ({
  open,
  page,
  server
}) => {
  test.skip(server.options.app !== 'lab', 'Notebook 7 opens another tab.');
  const notebook = await open(['']);
  const cells = Array.from({ length: 60 }, (_, n) => `print("${n}\\n" * 30)`);
  cells[45] = '1 / 0';
  const [path, output] = [`from-${notebook.name}`, `to-${notebook.name}`];
  server.writeNotebook(path, cells);
  const { id } = await server.api('vigil/api/jobs', 'POST', { path, output });
  await expect.poll(() => server.states(path)).toContain('error');
  const job = await server.api(`vigil/api/jobs/${id}?written=1`);
  const execution = JSON.stringify(job.executions[45]);
  await page.evaluate(
    `${service('jupyterlab-vigil:api')}.reveal(${execution})`
  );
  await notebook.loaded(output);
  await notebook.expectState(45, 'error');
  await expect(notebook.cell(45)).toHaveClass(/jp-mod-active/);
  await expect(notebook.marker(45)).toBeInViewport();
});
