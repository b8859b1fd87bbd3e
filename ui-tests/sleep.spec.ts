import type { Page } from '@playwright/test';
import {
  batches,
  expect,
  Gate,
  NotebookPage,
  type Server,
  StallingProxy,
  test as base,
  textOf,
  TICKED,
  ticker
} from './support';

const test = base.extend<{ network: StallingProxy }>({
  network: async ({ server }, provide) => {
    const network = await StallingProxy.start(server);
    await provide(network);
    network.stop();
  }
});

test.use({
  // An older jupyter_server ignores `websocket_ping_interval` for a kernel's websocket.
  serverArgs:
    "--Vigil.lease_timeout=6 --ServerApp.tornado_settings={'ws_ping_interval':4000,'ws_ping_timeout':8000}"
});

/** Cuts off a page with an unsaved edit, while its cell goes on printing. */
async function stallMidRun(
  tab: Page,
  server: Server,
  network: StallingProxy,
  name: string
) {
  const gates = { 4: new Gate(server), 10: new Gate(server) };
  const inFile = (index: number) => server.readNotebook(name).cells[index];
  server.writeNotebook(name, [ticker(gates), '']);
  const notebook = await NotebookPage.open(tab, server, name, network);
  await notebook.idle();
  await notebook.run(0);
  await notebook.expectText(0, batches(4));
  await notebook.setSource(1, '"typed"');
  network.stall();
  gates[4].open();
  return { notebook, gates, inFile };
}

test('a page that slept says it is offline, then catches up and saves its edits', async ({
  page,
  server,
  network
}) => {
  const tab = page.context().pages()[0];
  const { notebook, gates, inFile } = await stallMidRun(
    tab,
    server,
    network,
    'asleep.ipynb'
  );
  await expect(notebook.marker(0)).toContainText('offline');
  await expect.poll(() => textOf(inFile(0).outputs)).toBe(batches(10));
  await expect
    .poll(async () => (await server.api('api/kernels'))[0].connections)
    .toBe(0);
  // As autosave does on waking, before the page knows what it has missed.
  const saved = notebook.save();
  network.resume();
  await saved;
  expect(textOf(inFile(0).outputs)).toBe(batches(10));
  expect([inFile(1).source].flat()).toEqual(['"typed"']);

  gates[10].open();
  await notebook.expectState(0, 'done');
  await notebook.run(1);
  await notebook.expectText(1, "'typed'");
  expect(await notebook.text(0)).toBe(TICKED);
  await expect(page.locator('.jp-Dialog')).toHaveCount(0);
});

test('a page that freezes as it saves still catches up first @long', async ({
  page,
  server,
  network
}) => {
  const tab = page.context().pages()[0];
  const { notebook, inFile } = await stallMidRun(
    tab,
    server,
    network,
    'frozen.ipynb'
  );
  await expect.poll(() => textOf(inFile(0).outputs)).toBe(batches(10));
  const frozen = notebook.evaluate(panel => {
    void panel.context.save();
    console.log('freezing');
    // Longer than a save waits for the server.
    const thaw = performance.now() + 9000;
    while (performance.now() < thaw) {
      // Nothing else in the page gets a turn.
    }
  });
  await tab.waitForEvent('console', line => line.text() === 'freezing');
  network.cut();
  await frozen;
  await expect.poll(() => [inFile(1).source].flat()).toEqual(['"typed"']);
  expect(textOf(inFile(0).outputs)).toBe(batches(10));
  await expect(page.locator('.jp-Dialog')).toHaveCount(0);
});

test('a cell sent into a dead connection says so, and can be run again @long', async ({
  page,
  server,
  network
}) => {
  const name = 'unheard.ipynb';
  server.writeNotebook(name, ['6 * 7']);
  const tab = page.context().pages()[0];
  const notebook = await NotebookPage.open(tab, server, name, network);
  await notebook.idle();
  network.stall();
  await notebook.run(0);
  await notebook.expectState(0, 'queued');
  network.cut();
  await notebook.expectState(0, 'skipped');
  await expect(notebook.marker(0)).toContainText('The connection dropped');
  expect(await server.states(name)).toEqual([]);

  await notebook.run(0);
  await notebook.expectText(0, '42');
});

test('a page that is busy for longer than a lease lasts keeps it @long', async ({
  open,
  page
}) => {
  const notebook = await open(Array.from({ length: 40 }, (_, n) => `${n}`));
  await notebook.run(0);
  await notebook.expectState(0, 'done');
  const sockets: string[] = [];
  page.on('websocket', socket => sockets.push(socket.url()));
  await notebook.evaluate(panel =>
    panel.sessionContext.session.kernel.anyMessage.connect(
      (_: unknown, { msg }: any) => {
        const until = Date.now() + 200;
        while (
          msg.header.msg_type === 'execute_request' &&
          Date.now() < until
        ) {
          // Holds the main thread.
        }
      }
    )
  );

  await notebook.runAll();
  await notebook.expectText(39, '39');
  await notebook.expectState(39, 'done');
  expect(sockets).toEqual([]);
});
