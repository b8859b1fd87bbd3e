/** With jupyter-collaboration, each cell has one writer, and the file only the room. */
import type { Browser } from '@playwright/test';
import {
  batches,
  expect,
  Gate,
  NotebookPage,
  type Server,
  StallingProxy,
  test,
  textOf,
  TICKED,
  ticker
} from '../../ui-tests/support';

test.use({ serverArgs: '--Vigil.lease_timeout=8' });

test.afterEach(async ({ server }) => {
  expect(server.log).not.toContain('Out-of-band changes');
  expect((await server.api('vigil/api/status')).notices).toEqual([]);
});

async function join(
  browser: Browser,
  server: Server,
  name: string,
  url = server.url
): Promise<NotebookPage> {
  const page = await browser.newPage();
  return NotebookPage.open(page, server, name, { url, workspace: 'guest' });
}

async function expectSaved(
  server: Server,
  name: string,
  ...texts: string[]
): Promise<void> {
  await expect(() => {
    const { cells } = server.readNotebook(name);
    expect(cells.map((cell: any) => textOf(cell.outputs))).toEqual(texts);
  }).toPass({ timeout: 45_000 });
}

test(
  'two people see a run once, also after its page has gone',
  { tag: '@smoke' },
  async ({ open, browser, server }) => {
    const [first, second] = [new Gate(server), new Gate(server)];
    const host = await open([ticker({ 5: first, 12: second }), '1/0', '3']);
    expect(await host.evaluate(panel => panel.model.collaborative)).toBe(true);
    const guest = await join(browser, server, host.name);
    await host.runAll();
    for (const each of [host, guest]) {
      await each.expectStates('running', 'queued', 'queued');
      await each.expectText(0, batches(5));
    }

    await host.page.close();
    await guest.setSource(2, 'typed meanwhile');
    first.open();
    await guest.expectText(0, batches(12));
    second.open();
    await guest.expectStates('done', 'error', 'skipped');
    await guest.expectText(0, TICKED);
    await expect(guest.cell(0).locator('.jp-OutputArea')).toHaveText(
      /^\s*(batch \d\d\n){20}\s*\[1\]:\s*'finished'\s*$/
    );
    await expect(guest.page.locator('.jp-InputPrompt')).toHaveText([
      '[1]:',
      '[2]:',
      '[ ]:'
    ]);
    await expectSaved(server, host.name, TICKED, 'ZeroDivisionError', '');
    expect((await guest.json(2)).source).toBe('typed meanwhile');
    await guest.page.close();
  }
);

test('a reload brings back the output and the prompt', async ({
  open,
  server
}) => {
  const gate = new Gate(server);
  const notebook = await open([ticker({ 5: gate }), 'input("colour? ")']);
  await notebook.runAll();
  await notebook.expectText(0, batches(5));
  await notebook.reload();
  await notebook.expectStates('running', 'queued');
  gate.open();
  await notebook.expectStates('done', 'input');
  await notebook.page.locator('.jp-Stdin-input').fill('red');
  await notebook.page.keyboard.press('Enter');
  await notebook.expectStates('done', 'done');
  await notebook.expectText(0, TICKED);
  await notebook.expectText(1, "colour?  red\n'red'");
  await notebook.save();
  await expectSaved(server, notebook.name, TICKED, "colour?  red\n'red'");
});

test('a page that stalls and returns doubles nothing', async ({
  browser,
  server
}) => {
  const [first, second] = [new Gate(server), new Gate(server)];
  const name = 'stalled.ipynb';
  server.writeNotebook(name, [ticker({ 5: first, 12: second })]);
  const proxy = await StallingProxy.start(server);
  const notebook = await join(browser, server, name, proxy.url);
  await notebook.idle();
  await notebook.runAll();
  await notebook.expectText(0, batches(5));
  proxy.stall();
  first.open();
  await expectSaved(server, name, batches(12));
  proxy.resume();
  await notebook.expectText(0, batches(12));
  second.open();
  await notebook.expectStates('done');
  await notebook.expectText(0, TICKED);
  await expectSaved(server, name, TICKED);
  await notebook.page.close();
  proxy.stop();
});

test('an agent edits and runs the shared document', async ({
  open,
  server
}) => {
  const notebook = await open(['"old"', '"doomed"']);
  const path = notebook.name;
  const edit = (edit: object) =>
    server.api('vigil/api/notebook/edit', 'POST', { path, edit });
  const sources = () =>
    notebook.evaluate(panel =>
      panel.model.sharedModel.cells.map((cell: any) => cell.getSource())
    );
  await notebook.setSource(0, 'print("typed é")');
  await expect
    .poll(() => server.api(`vigil/api/notebook?path=${path}`))
    .toHaveProperty('notebook.cells.0.source', 'print("typed é")');

  const html = 'display({"text/html": "<i style=\'top:1px\'>x</i>"}, raw=True)';
  await edit({ op: 'insert', index: 1, source: '2', cell_type: 'markdown' });
  await edit({ op: 'set', index: 1, source: '3', cell_type: 'code' });
  await edit({ op: 'set', index: 1, source: html });
  await edit({ op: 'delete', index: 2 });
  await expect.poll(sources).toEqual(['print("typed é")', html]);

  await server.api('vigil/api/jobs', 'POST', { path });
  await notebook.expectStates('done', 'done');
  await notebook.expectText(0, 'typed é\n');
  await expect(notebook.cell(1).locator('.jp-OutputArea i')).toHaveText('x');
  await edit({ op: 'clear' });
  await notebook.expectText(0, '');
  await expectSaved(server, path, '', '');
});

test('a room with nobody in it takes a job, and saves it at once', async ({
  open,
  server
}) => {
  const notebook = await open(['print("one")']);
  await notebook.page.close();
  const { id } = await server.api('vigil/api/jobs', 'POST', {
    path: notebook.name
  });
  await expect.poll(() => server.states(notebook.name)).toEqual(['done']);
  await server.api(`vigil/api/jobs/${id}?written=1`);
  const [cell] = server.readNotebook(notebook.name).cells;
  expect([textOf(cell.outputs), cell.execution_count]).toEqual(['one\n', 1]);
});
