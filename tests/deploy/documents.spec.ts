/** jupyter-server-documents replaces the kernel websocket, and runs cells from the server. */
import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { expect, test } from '../../ui-tests/support';
import { PanelPage } from '../../ui-tests/support/panel';
import { BIN } from '../../ui-tests/support/server';

const CAUSE = /jupyter-server-documents.*pip uninstall/;

test('cells run, and the panel and `status` name the cause', async ({
  open,
  page,
  server
}) => {
  const notebook = await open(['print("one")']);
  await notebook.run(0);
  await notebook.expectText(0, 'one\n');
  const notices = (await PanelPage.show(page)).root.getByRole('status');
  await expect(notices).toContainText(CAUSE);
  await expect(notices).not.toContainText('extension enable');

  const vigil = (...args: string[]) =>
    spawnSync(path.join(BIN, 'jupyter-vigil'), args, {
      cwd: server.root,
      env: server.env,
      encoding: 'utf8'
    });
  expect(vigil('status').stderr).toMatch(CAUSE);
  // The command starts a server of its own, without that extension.
  server.writeNotebook('alone.ipynb', ['print(6 * 7)']);
  expect(vigil('run', '--fresh', 'alone.ipynb')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('42')
  });
});
