import fs from 'node:fs';
import path from 'node:path';
import { expect, Gate, test, withDeadline } from './support';
import { isLabBefore } from './support/versions';

test.use({ sharesPage: true });

test('a restart ends the running cell, and the queue never reaches the new kernel', async ({
  open,
  server
}) => {
  const notebook = await open([
    '1',
    new Gate(server).wait,
    'open("third", "w")',
    '"new"'
  ]);
  await notebook.runAll();
  await notebook.expectStates('done', 'running', 'queued', 'queued');
  await notebook.evaluate(panel => panel.sessionContext.restartKernel());
  await notebook.expectStates('done', 'interrupted', 'skipped', 'skipped');
  await notebook.run(3);
  await notebook.expectText(3, "'new'");
  expect(fs.existsSync(path.join(server.root, 'third'))).toBe(false);
});

test('a queued cell is cancelled from its marker, or by deleting it, but not by moving it', async ({
  open,
  server
}) => {
  const gate = new Gate(server);
  const notebook = await open([
    `${gate.wait}\nkept = 1`,
    'del kept',
    'del kept',
    'kept',
    'kept + 1'
  ]);
  await notebook.runAll();
  await expect(notebook.marker(2)).toContainText('Queued · 2nd in line');
  await notebook.press(1, 'Cancel');
  await expect(notebook.marker(2)).toContainText('Queued · 1st in line');
  await notebook.select(2, 'notebook:delete-cell');
  await notebook.select(2, 'notebook:move-cell-down');
  // A save is answered behind all that the page has told the server.
  await notebook.save();
  gate.open();
  await notebook.expectStates('done', 'skipped', 'done', 'done');
  expect((await server.states(notebook.name))[2]).toBe('skipped');
  expect([await notebook.text(2), await notebook.text(3)]).toEqual(['2', '1']);
});

test('the reply decides the outcome, and an error empties the queue', async ({
  open,
  server
}) => {
  const gate = new Gate(server);
  const notebook = await open([
    'try: 1/0\nexcept Exception: get_ipython().showtraceback()',
    { source: '1/0', metadata: { tags: ['raises-exception'] } },
    '%nosuchmagic',
    `${gate.wait}\n1/0`,
    'open("model", "w")'
  ]);
  await notebook.runAll();
  await notebook.expectStates('done', 'error', 'error', 'skipped', 'skipped');
  await expect(notebook.marker(1)).toContainText('ZeroDivisionError');

  await notebook.run(3);
  await notebook.run(4);
  await notebook.expectStates('done', 'error', 'error', 'running', 'queued');
  await expect.poll(() => server.states(notebook.name)).toHaveLength(7);
  gate.open();
  await notebook.expectStates('done', 'error', 'error', 'error', 'skipped');
  expect(fs.existsSync(path.join(server.root, 'model'))).toBe(false);
  await expect(notebook.page.getByText('[*]:')).toHaveCount(0);
});

test('a deadline ends a cell however it takes the interrupt', async ({
  open
}) => {
  const notebook = await open([
    withDeadline(
      'import time; kept = 1\nwhile True: print("."); time.sleep(0.01)',
      '1s'
    ),
    withDeadline('!sleep 100', 1),
    withDeadline('import asyncio; await asyncio.sleep(100)', 1),
    'kept'
  ]);
  await notebook.runAll();
  await notebook.expectStates('timeout', 'skipped', 'skipped', 'skipped');
  await notebook.select(1, 'notebook:run-all-below');
  await notebook.expectStates('timeout', 'timeout', 'skipped', 'skipped');
  await notebook.run(2);
  await notebook.expectState(2, 'timeout');
  await notebook.run(3);
  await notebook.expectText(3, '1');
});

test('a widget’s callback is not interrupted for the cell that waits behind it', async ({
  open,
  server,
  page
}) => {
  if (!isLabBefore(4)) {
    server.writeSettings('@jupyterlab/apputils-extension:kernels-settings', {
      commsOverSubshells: 'disabled'
    });
  }
  const gate = new Gate(server);
  const notebook = await open([
    `import ipywidgets\nbutton = ipywidgets.Button(description="Work")\n@button.on_click\ndef work(_):\n  button.description = "Working"\n  ${gate.wait}\n  button.description = "Worked"\nbutton`,
    withDeadline('1', 1)
  ]);
  await notebook.run(0);
  await page.getByRole('button', { name: 'Work', exact: true }).click();
  await page.getByRole('button', { name: 'Working' }).waitFor();
  await notebook.run(1);
  // Once the same deadline has passed for a later cell elsewhere, it would have here.
  const path = 'witness.ipynb';
  server.writeNotebook(path, [withDeadline(gate.wait, 1)]);
  await server.api('vigil/api/jobs', 'POST', { path });
  await expect.poll(() => server.states(path)).toEqual(['timeout']);
  await notebook.expectStates('done', 'queued');
  gate.open();
  await notebook.expectStates('done', 'done');
  await expect(page.getByRole('button', { name: 'Worked' })).toBeVisible();
});

test('a cell that ignores interrupts offers Restart, and is never called dead', async ({
  open
}) => {
  const notebook = await open([
    withDeadline(
      'import signal, time\nsignal.signal(signal.SIGINT, signal.SIG_IGN); time.sleep(600)',
      1
    )
  ]);
  await notebook.run(0);
  await expect(notebook.marker(0)).toContainText('not responding to interrupt');
  await expect(notebook.marker(0)).toContainText(/no output for \d+s · CPU/);
  await notebook.expectStates('running');
  await notebook.press(0, 'Restart');
  await notebook.confirm('Restart');
  await notebook.expectStates('timeout');
});

test('a death is shown with its cause, and what was printed is kept', async ({
  open
}) => {
  const notebook = await open([
    'import signal, time\nprint("last words", flush=True); time.sleep(0.5)\nsignal.raise_signal(signal.SIGSEGV)',
    '1'
  ]);
  await notebook.runAll();
  await notebook.expectStates('died', 'skipped');
  await expect(notebook.marker(0)).toContainText(/Kernel died.*SIGSEGV/);
  expect(await notebook.text(0)).toContain('last words\n');
});

test('Run All is one job, and a new kernel is watched too @long', async ({
  open,
  server
}) => {
  const notebook = await open(['1', '2', '3']);
  await notebook.runAll();
  await notebook.expectStates('done', 'done', 'done');
  await notebook.evaluate(panel => panel.sessionContext.shutdown());
  await notebook.setSource(0, '1/0');
  await notebook.run(0);
  await notebook.expectStates('error', 'done', 'done');
  const { jobs } = await server.api(`vigil/api/jobs?path=${notebook.name}`);
  expect(jobs.map((job: any) => job.executions.length)).toEqual([1, 3]);
});

test('a console’s cells are marked and timed @long', async ({
  open,
  server,
  page
}) => {
  server.writeSettings('jupyterlab-vigil:plugin', { timeout: '1s' });
  const notebook = await open(['1']);
  test.skip(
    server.options.app !== 'lab',
    'Notebook 7 has a page for each console.'
  );
  await notebook.command('notebook:create-console');
  const prompt = page.locator('.jp-CodeConsole-promptCell .cm-content');
  await page.locator('.jp-CodeConsole-banner', { hasText: 'Python' }).waitFor();
  await prompt.fill('import time; time.sleep(600)');
  await prompt.press('Shift+Enter');
  await expect(
    page.locator('.jp-CodeConsole .jp-Vigil-marker')
  ).toHaveAttribute('data-state', 'timeout');
});
