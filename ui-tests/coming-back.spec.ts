import fs from 'node:fs';
import path from 'node:path';
import {
  batches,
  expect,
  Gate,
  NotebookPage,
  type Server,
  test,
  textOf,
  TICKED,
  ticker
} from './support';

test.use({ sharesPage: true });

async function expectInFile(
  server: Server,
  name: string,
  index: number,
  text: string
) {
  await expect
    .poll(() => textOf(server.readNotebook(name).cells[index].outputs))
    .toBe(text);
}

test('output goes on after the browser was closed, on screen and in the file', async ({
  open,
  server
}) => {
  const gates = { 4: new Gate(server), 10: new Gate(server) };
  const first = await open([ticker(gates), '"next"']);
  await first.run(0);
  await first.expectText(0, batches(4));
  await first.leave();
  gates[4].open();

  const notebook = await NotebookPage.open(first.page, server, first.name);
  await notebook.expectText(0, batches(10));
  await notebook.run(1);
  await notebook.expectStates('running', 'queued');
  await expect(notebook.marker(0)).toContainText(/Running · [1-9]\d*s/);
  await expect(notebook.cell(0).locator('.jp-InputPrompt')).toHaveText('[*]:');
  gates[10].open();
  await notebook.expectStates('done', 'done');
  expect(await notebook.text(0)).toBe(TICKED);
  await expect(notebook.cell(0).locator('.jp-OutputArea')).toContainText(
    "batch 20\n[1]:'finished'"
  );
  await expect(notebook.cell(0).locator('.jp-InputPrompt')).toHaveText('[1]:');

  await notebook.save();
  await expectInFile(server, notebook.name, 0, TICKED);
  expect(server.readNotebook(notebook.name).cells[0].execution_count).toBe(1);
});

test('what the page left unsaved reaches the file, and later output too', async ({
  open,
  server
}) => {
  const gate = new Gate(server);
  const notebook = await open([
    ticker(),
    `from IPython.display import clear_output\nfor frame in "ABC":\n  clear_output(wait=True); print(frame)\n  ${gate.wait}`,
    'import threading; threading.Timer(1, print, ["late"]).start()'
  ]);
  await notebook.runAll();
  await notebook.expectText(1, 'A\n');
  await notebook.leave();
  await expectInFile(server, notebook.name, 0, TICKED);
  gate.open();
  await expectInFile(server, notebook.name, 2, 'late\n');

  await NotebookPage.open(notebook.page, server, notebook.name);
  await notebook.expectStates('done', 'done', 'done');
  expect(
    await Promise.all([0, 1, 2].map(index => notebook.text(index)))
  ).toEqual([TICKED, 'C\n', 'late\n']);
});

test('closing the tab with Discard drops ended output, while the running cell goes on', async ({
  open,
  server
}) => {
  test.skip(server.options.app !== 'lab', 'Notebook 7 has no tabs.');
  const gate = new Gate(server);
  const notebook = await open(['"discarded"', ticker({ 4: gate })]);
  await notebook.runAll();
  await notebook.expectText(1, batches(4));
  await notebook.command('application:close');
  await notebook.confirm('Discard');
  gate.open();
  await expectInFile(server, notebook.name, 1, TICKED);

  await notebook.command('docmanager:open', { path: notebook.name });
  await notebook.loaded();
  await notebook.expectState(1, 'done');
  expect([await notebook.text(0), await notebook.text(1)]).toEqual([
    '',
    TICKED
  ]);
});

test('cleared output stays gone, and a moved cell keeps its own', async ({
  open,
  server
}) => {
  const gates = { 4: new Gate(server), 10: new Gate(server) };
  const notebook = await open(['"cleared"', ticker(gates), 'pass']);
  await notebook.run(0);
  await notebook.run(1);
  await notebook.expectText(1, batches(4));
  await notebook.command('notebook:move-cell-down');
  await notebook.expectStates('done', null, 'running');
  await notebook.expectText(2, batches(4));
  await notebook.command('notebook:clear-all-cell-outputs');
  await notebook.save();
  gates[4].open();
  const rest = (text: string) => text.slice(batches(4).length);
  await notebook.expectText(2, rest(batches(10)));

  await notebook.reload();
  gates[10].open();
  await notebook.expectStates(null, null, 'done');
  expect([await notebook.text(0), await notebook.text(2)]).toEqual([
    '',
    rest(TICKED)
  ]);
});

test('text that a widget captured stays out of the cell @long', async ({
  open,
  server
}) => {
  const gate = new Gate(server);
  const notebook = await open([
    `import ipywidgets\nout = ipywidgets.Output(); display(out)\nwith out: print("in" + "side")\nprint("outside")\n${gate.wait}`,
    'import time, rich.progress\nfor _ in rich.progress.track(range(5)): time.sleep(0.2)'
  ]);
  await notebook.runAll();
  await expect(notebook.cell(0).locator('.widget-output')).toContainText(
    'inside'
  );
  await notebook.reload();
  await notebook.expectText(0, 'Output()outside\n');
  gate.open();
  await notebook.expectStates('done', 'done');
  expect(await notebook.text(0)).toBe('Output()outside\n');
  expect((await notebook.text(1)).match(/Working/g)?.length ?? 0).toBeLessThan(
    2
  );
});

test('prompts come back as JupyterLab’s own box', async ({
  open,
  server,
  page
}) => {
  const notebook = await open([
    'from getpass import getpass\ninput("colour? "), len(getpass("key: "))',
    'def halt():\n  answer = 42\n  import pdb; pdb.set_trace()\nhalt()',
    'input("from afar? ")',
    '"free"'
  ]);
  const answer = async (prompt: string, value: string) => {
    const box = page
      .locator('.jp-Stdin', { hasText: prompt })
      .locator('.jp-Stdin-input');
    await expect(box).toHaveValue('');
    await box.fill(value);
    await box.press('Enter');
  };
  await notebook.run(0);
  await notebook.expectState(0, 'input');
  await notebook.reload();
  await notebook.expectState(0, 'input');
  await answer('colour?', 'teal');
  await expect(page.locator('.jp-Stdin-input')).toHaveAttribute(
    'type',
    'password'
  );
  await answer('key:', 'hunter2');
  await notebook.expectText(0, "colour?  teal\nkey:  ········\n('teal', 7)");

  await notebook.run(1);
  await notebook.expectState(1, 'input');
  await notebook.reload();
  await answer('db', 'p answer + 1');
  await notebook.expectText(1, /43/);
  await answer('db', 'c');
  await notebook.expectState(1, 'done');

  await notebook.run(2);
  await notebook.expectState(2, 'input');
  const { jobs } = await server.api('vigil/api/jobs?state=input');
  await server.api(
    `vigil/api/executions/${jobs[0].executions[0].id}/input`,
    'POST',
    { value: 'yes' }
  );
  await notebook.expectText(2, "from afar?  yes\n'yes'");
  await expect(page.locator('.jp-Stdin-input')).toHaveCount(0);
  await notebook.run(3);
  await notebook.expectState(3, 'done');
});

test('without cell ids, output returns to the right twin, and the file stays 4.4 @long', async ({
  open,
  server
}) => {
  const gates = { 4: new Gate(server), 10: new Gate(server) };
  const notebook = await open([ticker(gates), ticker(gates)], {
    nbformat_minor: 4
  });
  await notebook.run(1);
  await notebook.expectText(1, batches(4));
  await notebook.reload();
  gates[4].open();
  await notebook.expectText(1, batches(10));
  await notebook.expectStates(null, 'running');
  await notebook.leave();
  gates[10].open();
  await expectInFile(server, notebook.name, 1, TICKED);
  const file = server.readNotebook(notebook.name);
  expect([
    file.nbformat_minor,
    file.cells[0].outputs,
    file.cells[1].id
  ]).toEqual([4, [], undefined]);
});

test('@long a second tab shows the run, keeps its edits, and saves without a conflict', async ({
  open,
  server,
  context
}) => {
  const gates = { 4: new Gate(server), 10: new Gate(server) };
  const first = await open([ticker(gates), '']);
  const second = await NotebookPage.open(
    await context.newPage(),
    server,
    first.name,
    { workspace: 'second' }
  );
  await first.run(0);
  await second.expectText(0, batches(4));
  await second.cell(1).locator('.cm-content').fill('# typed');
  gates[4].open();
  await first.expectText(0, batches(10));
  await first.leave();
  gates[10].open();
  await second.expectStates('done', null);
  await expectInFile(server, first.name, 0, TICKED);

  await second.save();
  await expectInFile(server, first.name, 0, TICKED);
  expect([server.readNotebook(first.name).cells[1].source].flat()).toEqual([
    '# typed'
  ]);

  fs.appendFileSync(path.join(server.root, first.name), '\n');
  await second.command('docmanager:save');
  await expect(second.page.locator('.jp-Dialog')).toContainText('File Changed');
});

test('an agent’s edits and runs appear in the open notebook, which stays untrusted @long', async ({
  open,
  server,
  page
}) => {
  const script = {
    'text/html': '<b>old</b><script>window.hacked = true</script>'
  };
  const outputs = [{ output_type: 'display_data', data: script, metadata: {} }];
  const notebook = await open([{ source: 'old', outputs, execution_count: 9 }]);
  const edit = {
    op: 'insert',
    source: 'print("from an agent")',
    cell_type: 'code'
  };
  await server.api('vigil/api/notebook/edit', 'POST', {
    path: notebook.name,
    edit
  });
  await server.api('vigil/api/jobs', 'POST', {
    path: notebook.name,
    cells: [1]
  });
  await notebook.expectStates(null, 'done');
  expect(await notebook.text(1)).toBe('from an agent\n');
  await notebook.save();

  await notebook.reload();
  await notebook.expectStates(null, 'done');
  await expect(notebook.cell(0).locator('b')).toHaveText('old');
  expect(await page.evaluate(() => 'hacked' in window)).toBe(false);
});

test('a widget whose view overtakes its model is drawn when the model comes @long', async ({
  open,
  server
}) => {
  const notebook = await open([
    `import comm, ipywidgets
display({"application/vnd.jupyter.widget-view+json": {"model_id": "none"}}, raw=True)`,
    `comm.create_comm(target_name="hold")
print("before"); display(ipywidgets.Button(description="late")); print("after")`
  ]);
  // From here on, the widget manager waits for no model.
  await notebook.run(0);
  await expect(notebook.cell(0)).toContainText('model not found');
  // The page handles no kernel message behind this comm until it is let go.
  await notebook.evaluate(panel => {
    const released = new Promise(resolve => (panel.letGo = resolve));
    const { kernel } = panel.sessionContext.session;
    kernel.registerCommTarget('hold', () => released);
  });
  await server.api('vigil/api/jobs', 'POST', {
    path: notebook.name,
    cells: [1]
  });
  await notebook.expectState(1, 'done');
  const outputs = notebook.cell(1).locator('.jp-OutputArea-output');
  await expect(outputs).toHaveText(['before', /model not found/, 'after']);
  const drawn = await notebook.json(1);

  await notebook.evaluate(panel => panel.letGo());
  await expect(outputs).toHaveText(['before', 'late', 'after']);
  expect(await notebook.json(1)).toEqual(drawn);
});

test('after a rename or an overwrite, the server’s writes still raise no conflict', async ({
  open,
  server
}) => {
  const notebook = await open(['print("one")', 'print("two")']);
  const path = `renamed-${notebook.name}`;
  const runElsewhereAndSave = async (cell: number, text: string) => {
    await server.api('vigil/api/jobs', 'POST', { path, cells: [cell] });
    await expectInFile(server, path, cell, text);
    await notebook.save();
    await expectInFile(server, path, cell, text);
  };
  await notebook.evaluate((panel, path) => panel.context.rename(path), path);
  await runElsewhereAndSave(0, 'one\n');

  fs.appendFileSync(`${server.root}/${path}`, '\n');
  const saved = notebook.save();
  await notebook.confirm('Overwrite');
  await saved;
  await runElsewhereAndSave(1, 'two\n');
});

test('Revert drops ended output, and the running cell carries on', async ({
  open,
  server
}) => {
  const gate = new Gate(server);
  const notebook = await open(['"reverted"', ticker({ 4: gate }), '"queued"']);
  await notebook.runAll();
  await notebook.expectText(1, batches(4));
  await notebook.evaluate(panel => panel.context.revert());
  await notebook.expectStates(null, 'running', 'queued');
  gate.open();
  await notebook.expectStates(null, 'done', 'done');
  expect([await notebook.text(0), await notebook.text(1)]).toEqual([
    '',
    TICKED
  ]);
});

test('a thread that prints after a reload prints into its cell @long', async ({
  open,
  server
}) => {
  const gate = new Gate(server);
  const notebook = await open([
    `import ipywidgets, threading
unseen = ipywidgets.Button()
def late():
    ${gate.wait}
    print("late")
threading.Thread(target=late).start()`
  ]);
  await notebook.run(0);
  await notebook.expectStates('done');
  await notebook.reload();
  await notebook.idle();
  gate.open();
  await notebook.expectText(0, 'late\n');
  await expectInFile(server, notebook.name, 0, 'late\n');
});
