/** What markers and input boxes say while cells under way are edited and run again. */
import {
  batches,
  expect,
  Gate,
  NotebookPage,
  test,
  textOf,
  TICKED,
  ticker
} from './support';
import { service } from './support/panel';

test.use({ sharesPage: true });

test('a merged cell shows both of its runs, and holds the output of neither', async ({
  open,
  server,
  page
}) => {
  const gate = new Gate(server);
  const notebook = await open([
    gate.wait,
    'x = input("x? ")',
    'y = x * 2; print(y)',
    'y'
  ]);
  await notebook.runAll();
  await notebook.select(1, 'notebook:merge-cell-below');
  await notebook.select(1, 'notebook:move-cell-down');
  await expect(notebook.marker(2)).toContainText(
    'Queued · 1st in line · another run waits'
  );
  await notebook.save();
  gate.open();
  await notebook.expectStates('done', 'queued', 'input');
  await page.locator('.jp-Stdin-input').fill('ab');
  await page.keyboard.press('Enter');
  await notebook.expectStates('done', 'done', 'done');
  await expect(notebook.marker(2)).toContainText('output is in the panel');
  expect([await notebook.text(1), await notebook.text(2)]).toEqual([
    "'abab'",
    ''
  ]);

  await notebook.run(2);
  await expect(notebook.marker(2)).toContainText('Waiting for input');
});

test('a cell that was still cut at its turn is skipped, unless a reload brought it back', async ({
  open,
  server
}) => {
  const [first, second] = [new Gate(server), new Gate(server)];
  const notebook = await open([
    first.wait,
    '"cut"',
    second.wait,
    '"deleted"',
    'pass'
  ]);
  await notebook.runAll();
  await notebook.expectState(0, 'running');
  await notebook.select(1, 'notebook:cut-cell');
  await notebook.save();
  first.open();
  await notebook.expectStates('done', 'running', 'queued', 'queued');
  await notebook.select(1, 'notebook:paste-cell-above');
  await expect(notebook.marker(1)).toContainText(
    /Skipped.*Its cell was removed/
  );

  await notebook.save();
  await notebook.select(3, 'notebook:delete-cell');
  await notebook.reload();
  await notebook.expectState(3, 'queued');
  await notebook.save();
  second.open();
  await notebook.expectText(3, "'deleted'");
});

test('a mended cell takes the old one’s place in line', async ({
  open,
  server
}) => {
  const gate = new Gate(server);
  const notebook = await open([gate.wait, 'x = 1/0', 'x']);
  await notebook.runAll();
  await notebook.setSource(1, 'x = 1');
  await notebook.run(1);
  await expect
    .poll(() => server.states(notebook.name))
    .toEqual(['running', 'skipped', 'queued', 'queued']);
  await expect(notebook.marker(1)).toContainText(
    /Queued · 1st in line(?!.*waits)/
  );
  await expect(notebook.marker(2)).toContainText('Queued · 2nd in line');
  gate.open();
  await notebook.expectText(2, '1');
  await notebook.expectStates('done', 'done', 'done');
});

test('after Run All twice, markers tell of both runs, and Cancel ends both @long', async ({
  open,
  server
}) => {
  const notebook = await open([new Gate(server).wait, '"second"']);
  await notebook.runAll();
  await notebook.runAll();
  for (const reloads of [true, false]) {
    await expect(notebook.marker(0)).toContainText(
      /Running · \d+s · another run waits/
    );
    await expect(notebook.marker(1)).toContainText(
      'Queued · 1st in line · another run waits'
    );
    if (reloads) {
      await notebook.reload();
    }
  }
  await notebook.press(1, 'Cancel');
  await notebook.expectStates('running', 'skipped');
  await notebook.press(0, 'Cancel');
  await notebook.expectStates('interrupted', 'skipped');
  expect(await server.states(notebook.name)).toEqual([
    'interrupted',
    'skipped',
    'skipped',
    'skipped'
  ]);
});

test('a cell has an input box exactly while the kernel waits @long', async ({
  open,
  server,
  page
}) => {
  const gate = new Gate(server);
  const notebook = await open([
    `print("before")\ninput("one? ")\n${gate.wait}\ninput("two? ")`,
    'import pdb; pdb.set_trace()'
  ]);
  const boxes = page.locator('.jp-Stdin');
  const answer = async (question: RegExp, value: string) => {
    await expect(boxes).toHaveText([question]);
    await boxes.locator('input').fill(value);
    await boxes.locator('input').press('Enter');
  };
  await notebook.run(0);
  await expect(boxes).toHaveCount(1);
  await notebook.select(0, 'notebook:clear-cell-output');
  await answer(/one/, 'a');
  await notebook.expectText(0, 'one?  a\n');
  await expect(boxes).toHaveCount(0);

  // Run again, the cell has let go of the run that asks next.
  await notebook.run(0);
  gate.open();
  await answer(/two/, 'b');
  await expect(boxes).toHaveText([/one/]);
  // The box may come before the marker has left the first run.
  await expect(notebook.marker(0)).toContainText('one?');
  await notebook.press(0, 'Cancel');
  await notebook.expectState(0, 'interrupted');
  await expect(boxes).toHaveCount(0);

  await notebook.run(1);
  await notebook.expectState(1, 'input');
  await notebook.reload();
  await expect(boxes).toHaveCount(1);
  await notebook.command('notebook:clear-all-cell-outputs');
  await answer(/db/, 'c');
  await notebook.expectState(1, 'done');
  await expect(boxes).toHaveCount(0);
});

test('what a thread prints after its cell has ended and the page has reloaded is kept @long', async ({
  open,
  server
}) => {
  const gate = new Gate(server);
  const notebook = await open([
    `import threading\ndef late():\n  ${gate.wait}\n  print("late", flush=True)\nthreading.Thread(target=late).start()\nprint("early")`
  ]);
  await notebook.run(0);
  await notebook.expectStates('done');
  await notebook.save();
  await notebook.reload();
  await notebook.idle();
  gate.open();
  await notebook.expectText(0, 'early\nlate\n');
  await notebook.expectStates('done');
  await expect
    .poll(() => textOf(server.readNotebook(notebook.name).cells[0].outputs))
    .toBe('early\nlate\n');
});

test('Save As catches up first, and the run goes on in the first file @long', async ({
  open,
  server,
  page
}) => {
  test.skip(server.options.app !== 'lab', 'Notebook 7 opens another tab.');
  const gate = new Gate(server);
  const first = new Gate(server);
  const notebook = await open([ticker({ 2: first, 4: gate })]);
  const saved = (name: string) =>
    textOf(server.readNotebook(name).cells[0].outputs);
  await notebook.run(0);
  await notebook.reload();
  await notebook.expectText(0, batches(2));
  await notebook.save();
  // As on a socket that a sleep has left half open, the page hears no more.
  await page.evaluate(
    `${service('jupyterlab-vigil:server')}.stream._socket.onmessage = null`
  );
  first.open();
  await expect.poll(() => saved(notebook.name)).toBe(batches(4));
  await notebook.command('docmanager:save-as');
  await page.locator('.jp-Dialog input').fill('copy.ipynb');
  await notebook.confirm('Save');
  await expect
    .poll(() => notebook.evaluate(panel => panel?.context?.path))
    .toBe('copy.ipynb');
  const copy = new NotebookPage(page, 'copy.ipynb');
  await copy.loaded();
  gate.open();
  await expect.poll(() => saved(notebook.name)).toBe(TICKED);
  expect(saved('copy.ipynb')).toBe(batches(4));
  await copy.expectStates(null);
});
