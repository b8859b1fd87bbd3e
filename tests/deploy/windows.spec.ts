/** The main paths that `main.spec.ts` lacks, on a server that runs on Windows. */
import { expect, Gate, test } from '../../ui-tests/support';

test('Stop, a prompt, a widget and a death', async ({ open, page, server }) => {
  const gate = new Gate(server);
  const notebook = await open([
    'import os, sys; sys.platform',
    `print("busy", flush=True)\n${new Gate(server).wait}`,
    'input("colour? ")',
    `from tqdm.notebook import tqdm
bar = tqdm(total=4, mininterval=0); bar.update(1)
${gate.wait}
bar.update(2)`,
    'os._exit(3)',
    '6 * 7'
  ]);
  await notebook.run(0);
  await notebook.expectText(0, "'win32'");

  await notebook.run(1);
  await notebook.expectText(1, 'busy\n');
  await notebook.command('notebook:interrupt-kernel');
  await notebook.expectState(1, 'interrupted');

  await notebook.run(2);
  await notebook.expectState(2, 'input');
  await notebook.reload();
  await page.locator('.jp-Stdin-input').fill('grün');
  await page.locator('.jp-Stdin-input').press('Enter');
  await notebook.expectText(2, /'grün'$/);

  await notebook.run(3);
  await expect(notebook.marker(3)).toContainText('25%');
  await notebook.reload();
  await expect(notebook.cell(3).locator('.jp-OutputArea')).toContainText('1/4');
  gate.open();
  await expect(notebook.cell(3).locator('.jp-OutputArea')).toContainText('3/4');

  await notebook.run(4);
  await notebook.expectState(4, 'died');
  await expect(notebook.marker(4)).toContainText('exit code 3');
  await notebook.confirm('Ok');
  await notebook.run(5);
  await notebook.expectText(5, '42');
  expect((await server.api('vigil/api/status')).notices).toEqual([]);
});
