/** People type a cell, run it and leave, long before autosave. */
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

test.use({ sharesPage: true, lean: true });

const PRINTED_ONE = {
  source: 'print(1)',
  execution_count: 1,
  outputs: [{ output_type: 'stream', name: 'stdout', text: '1\n' }]
};

function pairs(cells: any[]): string[][] {
  return cells.map(cell => [
    [cell.source].flat().join(''),
    textOf(cell.outputs)
  ]);
}

async function expectFile(server: Server, name: string, ...cells: string[][]) {
  await expect
    .poll(() => pairs(server.readNotebook(name).cells))
    .toEqual(cells);
}

async function expectPage(notebook: NotebookPage, ...cells: string[][]) {
  await expect
    .poll(async () =>
      pairs(await notebook.evaluate(p => p.model.toJSON().cells))
    )
    .toEqual(cells);
}

/** Waits for the notebook's jobs to end, and for whatever the server is going to write. */
async function settle(server: Server, name: string): Promise<any> {
  await expect
    .poll(async () => (await server.states(name)).at(-1))
    .toBe('done');
  const { jobs } = await server.api(`vigil/api/jobs?path=${name}`);
  return server.api(`vigil/api/jobs/${jobs[0].id}?written=1`);
}

function turnAutosaveOff(server: Server): void {
  server.writeSettings('@jupyterlab/docmanager-extension:plugin', {
    autosave: false
  });
}

test('a new notebook that was never saved gets its code and all its output', async ({
  open,
  server,
  page
}) => {
  test.skip(server.options.app !== 'lab', 'Notebook 7 opens another tab.');
  const gate = new Gate(server);
  const first = await open(['']);
  const name = await page.evaluate(async () => {
    const { commands, shell } = (window as any).jupyterapp;
    shell.currentWidget.dispose();
    const args = { kernelName: 'python3' };
    return (await commands.execute('notebook:create-new', args)).context.path;
  });
  const notebook = new NotebookPage(first.page, name);
  await notebook.loaded();
  const code = ticker({ 4: gate });
  await notebook.typeAndRun(0, code);
  await expect
    .poll(() => pairs(server.readNotebook(name).cells)[0]?.[0])
    .toBe(code);
  await expect(page.locator('.jp-Dialog')).toHaveCount(0);

  await notebook.reload();
  await notebook.expectState(0, 'running');
  await notebook.expectText(0, batches(4));
  await notebook.leave();
  gate.open();
  await expectFile(server, name, [code, TICKED], ['', '']);
});

test('a burst of runs is one save, saved code is none, and typing stays unsaved', async ({
  open,
  server
}) => {
  const notebook = await open(['1', '2', '3', '']);
  await notebook.evaluate(panel => {
    panel.saves = 0;
    panel.context.saveState.connect((_: unknown, state: string) => {
      if (state === 'started' && ++panel.saves === 1) {
        const { sharedModel } = panel.model.cells.get(3);
        setTimeout(() => sharedModel.setSource('typed during the save'));
      }
    });
  });
  await notebook.run(0);
  await notebook.expectState(0, 'done');
  await notebook.evaluate(panel => {
    for (const index of [1, 2]) {
      panel.model.cells.get(index).sharedModel.setSource(`${index}0`);
      panel.content.activeCellIndex = index;
      void (window as any).jupyterapp.commands.execute('notebook:run-cell');
    }
  });
  await expect
    .poll(() => pairs(server.readNotebook(notebook.name).cells)[2][0])
    .toBe('20');
  await expect
    .poll(() => notebook.evaluate(panel => panel.context.contentsModel.hash))
    .toBe((await server.api(`api/contents/${notebook.name}?hash=1`)).hash);
  expect(
    await notebook.evaluate(panel => [panel.saves, panel.model.dirty])
  ).toEqual([1, true]);
});

test('a running cell that is edited and saved keeps its output', async ({
  open,
  server
}) => {
  const gate = new Gate(server);
  const notebook = await open([ticker({ 4: gate })]);
  await notebook.run(0);
  await notebook.expectText(0, batches(4));
  await notebook.setSource(0, '# next time');
  await notebook.save();
  await notebook.reload();
  await notebook.expectState(0, 'running');
  await notebook.leave();
  gate.open();
  await expectFile(server, notebook.name, ['# next time', TICKED]);
});

test('@long with autosave off the file is left alone, and one click restores each run', async ({
  open,
  server,
  page
}) => {
  turnAutosaveOff(server);
  const gate = new Gate(server);
  const notebook = await open([PRINTED_ONE]);
  const file = path.join(server.root, notebook.name);
  const before = fs.readFileSync(file, 'utf8');
  const edited = `${gate.wait}\nprint(2)`;
  await notebook.typeAndRun(0, edited);
  await notebook.typeAndRun(1, 'print("<b>new</b>")');
  await notebook.expectStates('running', 'queued', null);
  await notebook.leave();
  gate.open();
  expect((await settle(server, notebook.name)).notice).toContain('no cell');
  expect(fs.readFileSync(file, 'utf8')).toBe(before);

  await NotebookPage.open(notebook.page, server, notebook.name);
  const banner = page.locator('.jp-Vigil-stranded');
  await expect(banner).toContainText('2 runs are missing');
  await expect(banner).toContainText('print("<b>new</b>")');
  await expectPage(notebook, ['print(1)', '1\n']);
  await notebook.expectStates(null);
  await banner.getByRole('button', { name: 'Restore' }).click();
  const restored = [
    [edited, '2\n'],
    ['print("<b>new</b>")', '<b>new</b>\n']
  ];
  await expectPage(notebook, ...restored);
  await notebook.expectStates('done', 'done');
  await expect(banner).toHaveCount(0);

  await notebook.save();
  await expectFile(server, notebook.name, ...restored);
  await notebook.reload();
  await notebook.expectStates('done', 'done');
  await expect(banner).toHaveCount(0);
  expect((await settle(server, notebook.name)).notice).toBeNull();
});

test('Discard discards, and a second tab keeps the saved cell', async ({
  open,
  server,
  context,
  page
}) => {
  test.skip(server.options.app !== 'lab', 'Notebook 7 has no tabs.');
  turnAutosaveOff(server);
  const gate = new Gate(server);
  const notebook = await open([PRINTED_ONE, '"both"']);
  const second = await NotebookPage.open(
    await context.newPage(),
    server,
    notebook.name,
    { workspace: 'second' }
  );
  await notebook.typeAndRun(0, `print(2)\n${gate.wait}`);
  await notebook.run(1);
  await second.expectStates(null, 'queued');
  await notebook.command('application:close');
  await notebook.confirm('Discard');
  gate.open();
  await second.expectStates(null, 'done');
  await settle(server, notebook.name);

  const cells = [
    ['print(1)', '1\n'],
    ['"both"', "'both'"]
  ];
  await expectFile(server, notebook.name, ...cells);
  await expectPage(second, ...cells);
  await notebook.command('docmanager:open', { path: notebook.name });
  await notebook.loaded();
  await notebook.expectStates(null, 'done');
  for (const each of [page, second.page]) {
    await expect(each.locator('.jp-Vigil-stranded')).toHaveCount(0);
  }
});

test('@long an outside change is never saved over, and a restored run replaces none of it', async ({
  open,
  server,
  page
}) => {
  const notebook = await open(['"mine"', '"dismissed"']);
  const { name } = notebook;
  server.writeNotebook(name, [PRINTED_ONE]);
  const gaveUp = page.waitForEvent('console', message =>
    message.text().startsWith('Vigil did not save')
  );
  await notebook.typeAndRun(0, 'print(2)');
  await gaveUp;
  await expect(page.locator('.jp-Dialog')).toHaveCount(0);
  await notebook.command('docmanager:save');
  await expect(page.locator('.jp-Dialog')).toContainText('File Changed');
  await notebook.confirm('Cancel');
  await notebook.reload();
  const banner = page.locator('.jp-Vigil-stranded');
  await expect(banner).toContainText('A run is missing');
  await expectFile(server, name, ['print(1)', '1\n']);

  await banner.getByRole('button', { name: 'Restore' }).click();
  await expectFile(server, name, ['print(1)', '1\n'], ['print(2)', '2\n']);

  await notebook.run(0);
  await notebook.expectState(0, 'done');
  server.writeNotebook(name, ['"theirs"']);
  await notebook.reload();
  await banner.getByRole('button', { name: 'Dismiss' }).click();
  await expect.poll(async () => (await settle(server, name)).notice).toBeNull();
  await expectFile(server, name, ['"theirs"', '']);
});
