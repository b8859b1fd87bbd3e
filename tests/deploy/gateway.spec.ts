/** A real page on a gateway's kernel. test_gateway.py has what befalls the link. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import path from 'node:path';
import {
  test as base,
  batches,
  expect,
  Gate,
  TICKED,
  ticker,
  withDeadline
} from '../../ui-tests/support';
import { PanelPage } from '../../ui-tests/support/panel';
import { BIN } from '../../ui-tests/support/server';
import { freePorts } from './ports';

const test = base.extend({
  serverArgs: [
    async ({ halves: _ }, provide) => {
      const [port] = await freePorts(1);
      const gateway = spawn(path.join(BIN, 'python'), [
        ...['-m', 'kernel_gateway', `--KernelGatewayApp.port=${port}`],
        '--JupyterWebsocketPersonality.list_kernels=True'
      ]);
      let log = '';
      gateway.stderr.on('data', data => (log += data));
      await expect.poll(() => log, { timeout: 90_000 }).toContain('available');
      await provide(`--gateway-url=http://127.0.0.1:${port}`);
      gateway.kill();
      await once(gateway, 'exit');
    },
    { scope: 'worker', timeout: 120_000 }
  ]
});

const BUTTON = `import ipywidgets
button = ipywidgets.Button(description="Press")
button.on_click(lambda _: setattr(button, "description", "Pressed"))
button`;

test('marks, re-attaches, keeps a deadline, restarts and runs widgets', async ({
  open,
  server
}) => {
  const gate = new Gate(server);
  const notebook = await open([
    ticker({ 5: gate }),
    withDeadline('time.sleep(600)', '1s'),
    BUTTON
  ]);
  const { page } = notebook;
  await notebook.runAll();
  await notebook.expectText(0, batches(5));
  await notebook.reload();
  await notebook.expectStates('running', 'queued', 'queued');
  const panel = await PanelPage.show(page);
  await expect(panel.kernels).toContainText([/unknown/]);
  gate.open();
  await notebook.expectStates('done', 'timeout', 'skipped');
  await notebook.expectText(0, TICKED);

  await notebook.evaluate(panel => panel.sessionContext.restartKernel());
  await notebook.idle();
  await notebook.run(2);
  await page.getByRole('button', { name: 'Press', exact: true }).click();
  await expect(page.getByRole('button', { name: 'Pressed' })).toBeVisible();
});
