/** Behind a proxy that passes everything but the websocket of Vigil's event stream. */
import fs from 'node:fs';
import path from 'node:path';
import {
  batches,
  expect,
  Gate,
  NotebookPage,
  StallingProxy,
  test,
  textOf,
  TICKED,
  ticker,
  withDeadline
} from './support';
import { PanelPage } from './support/panel';
import { isLabBefore } from './support/versions';

test('cells run, are marked and saved, and the panel names the cause @long', async ({
  page,
  server
}) => {
  const proxy = await StallingProxy.start(server);
  proxy.refused = /vigil\/api\/events/;
  const [first, second] = [new Gate(server), new Gate(server)];
  const name = 'blocked.ipynb';
  const saved = (index: number) =>
    textOf(server.readNotebook(name).cells[index].outputs);
  server.writeNotebook(name, [
    ticker({ 4: first }),
    withDeadline(second.wait, 1),
    `${second.wait}\n"later"`
  ]);
  const tab = page.context().pages()[0];
  const notebook = await NotebookPage.open(tab, server, name, {
    url: proxy.url
  });
  await expect((await PanelPage.show(tab)).root).toContainText(
    'refuses Vigil’s websocket'
  );

  await notebook.runAll();
  await notebook.expectStates('running', 'queued', 'queued');
  // In an older JupyterLab this loses the cell's future, and only the event stream could mend that.
  if (!isLabBefore(6)) {
    await notebook.select(0, 'notebook:delete-cell');
    await notebook.command('notebook:undo-cell-action');
  }
  await notebook.expectText(0, batches(4));
  // A wait for the event stream is counted by `setInterval`, and without it would never end.
  await notebook.evaluate(async panel => {
    const { setInterval } = window;
    window.setInterval = (() => 0) as any;
    await panel.context.save();
    window.setInterval = setInterval;
  });
  first.open();
  await notebook.expectStates('done', 'timeout', 'skipped');
  await notebook.save();
  expect(saved(0)).toBe(TICKED);

  // The server writes what the page that has left would have saved.
  await notebook.run(2);
  await notebook.expectState(2, 'running');
  await notebook.reload();
  second.open();
  await expect.poll(() => saved(2)).toBe("'later'");
  await expect(tab.locator('.jp-Vigil-job').first()).toContainText('Done');
  await notebook.setSource(1, '"edited"');
  await notebook.save();
  expect([saved(0), saved(2)]).toEqual([TICKED, "'later'"]);

  const file = path.join(server.root, name);
  fs.writeFileSync(
    file,
    fs.readFileSync(file, 'utf8').replace('edited', 'theirs')
  );
  await notebook.command('docmanager:save');
  await expect(tab.locator('.jp-Dialog')).toContainText('File Changed');
  await notebook.confirm('Overwrite');

  proxy.refused = null;
  await expect(new PanelPage(tab).root).not.toContainText('refuses');
  await notebook.expectState(2, 'done');
  proxy.stop();
});
