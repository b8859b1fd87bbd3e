/** Clients that know nothing of Vigil, on a server that has it. */
import { execFile } from 'node:child_process';
import path from 'node:path';
import { promisify } from 'node:util';
import {
  KernelManager,
  KernelMessage,
  ServerConnection
} from '@jupyterlab/services';
import { expect, test } from '../../ui-tests/support';
import { BIN, type Server } from '../../ui-tests/support/server';

const BUTTON = `import ipywidgets
button = ipywidgets.Button(description="Press")
button.on_click(lambda _: setattr(button, "description", "Pressed"))
button`;

const KERNEL_CLIENT = `
import json, sys
from jupyter_kernel_client import JupyterKernelClient
with JupyterKernelClient(server_url=sys.argv[1], token=sys.argv[2]) as kernel:
    replies = [kernel.execute(code) for code in ("x = 6 * 7; print(x)", "1/0")]
    names = [each["name"] for each in kernel.list_variables()]
    kernel.restart()
    replies.append(kernel.execute("print('x' in dir())"))
print(json.dumps({"replies": replies, "names": names}))
`;

/** The state of every job on the server, oldest first. */
async function jobStates(server: Server): Promise<string[]> {
  const { jobs, notices } = await server.api('vigil/api/status');
  expect(notices).toEqual([]);
  return jobs.map((job: any) => job.state).reverse();
}

test('Voilà renders a notebook, and its widgets work', async ({
  context,
  server
}) => {
  server.writeNotebook('app.ipynb', ['print(6 * 7)', BUTTON]);
  const page = await context.newPage();
  await page.goto(`${server.url}/voila/render/app.ipynb?token=${server.token}`);
  await expect(page.getByText('42', { exact: true })).toBeVisible();
  await page.getByRole('button', { name: 'Press', exact: true }).click();
  await expect(page.getByRole('button', { name: 'Pressed' })).toBeVisible();
  // Voilà runs the cells over ZeroMQ sockets of its own.
  expect(await jobStates(server)).toEqual([]);
  await page.close();
});

test('nbclassic runs all, answers a prompt, stops at an error and interrupts', async ({
  context,
  server
}) => {
  const name = 'classic.ipynb';
  const forever = 'import time; print("asleep", flush=True); time.sleep(600)';
  server.writeNotebook(name, ['print(input() * 2)', '1/0', forever]);
  const page = await context.newPage();
  await page.goto(`${server.url}/notebooks/${name}?token=${server.token}`);
  await page.waitForFunction(
    'window.Jupyter?.notebook?.kernel?.info_reply.status'
  );
  const outputs = page.locator('.code_cell .output');
  await page.evaluate('Jupyter.notebook.execute_all_cells()');
  await page.locator('input.raw_input').fill('ab');
  await page.locator('input.raw_input').press('Enter');
  await expect(outputs).toContainText(['abab', 'ZeroDivisionError']);
  await expect(page.locator('.input_prompt')).toHaveText([
    /\[1\]/,
    /\[2\]/,
    /\[\s\]/
  ]);

  await page.evaluate('Jupyter.notebook.execute_cells([2])');
  await expect(outputs.last()).toContainText('asleep');
  await page.evaluate('Jupyter.notebook.kernel.interrupt()');
  await expect(outputs.last()).toContainText('KeyboardInterrupt');
  await expect(page.locator('#kernel_indicator_icon')).toHaveClass(/idle/);
  expect(await jobStates(server)).toEqual([
    'done',
    'error',
    'skipped',
    'interrupted'
  ]);
  await page.close();
});

test('jupyter-kernel-client runs code, lists variables and restarts', async ({
  server
}) => {
  const { stdout } = await promisify(execFile)(
    path.join(BIN, 'python'),
    ['-c', KERNEL_CLIENT, server.url, server.token],
    { env: server.env }
  );
  expect(JSON.parse(stdout)).toMatchObject({
    replies: [
      { status: 'ok', outputs: [{ text: '42\n' }] },
      { status: 'error', outputs: [{ ename: 'ZeroDivisionError' }] },
      { status: 'ok', outputs: [{ text: 'False\n' }] }
    ],
    names: expect.arrayContaining(['x'])
  });
  expect(await jobStates(server)).toEqual(['done', 'error', 'done']);
});

test('@jupyterlab/services, from Node, keeps its order across a restart', async ({
  server
}) => {
  const serverSettings = ServerConnection.makeSettings({
    baseUrl: server.url,
    wsUrl: server.url.replace('http', 'ws'),
    token: server.token,
    appendToken: true
  });
  const manager = new KernelManager({ serverSettings });
  const kernel = await manager.startNew();
  for (let round = 0; round < 2; round++) {
    await kernel.info;
    const asking = kernel.requestExecute({ code: 'answer = input()' });
    asking.onStdin = ({ header }) =>
      kernel.sendInputReply(
        { status: 'ok', value: '42' },
        header as KernelMessage.IInputReplyMsg['parent_header']
      );
    kernel.requestExecute({
      code: `import comm
comm.get_comm_manager().register_target("t", lambda opened, _: opened.send({"answer": answer}))`
    });
    const comm = kernel.createComm('t');
    const heard = new Promise(resolve => {
      comm.onMsg = message => resolve(message.content.data);
    });
    comm.open();
    const completion = kernel.requestComplete({ code: 'answe', cursor_pos: 5 });
    const last = ['1/0', '2'].map(
      code => kernel.requestExecute({ code, stop_on_error: true }).done
    );

    expect(await heard).toEqual({ answer: '42' });
    expect((await completion).content).toMatchObject({ matches: ['answer'] });
    const replies = await Promise.all(last);
    expect(replies.map(each => each.content.status)).toEqual([
      'error',
      'aborted'
    ]);
    await expect.poll(() => kernel.status).toBe('idle');
    await (round ? kernel.shutdown() : kernel.restart());
  }
  manager.dispose();
  const states = ['done', 'done', 'error', 'skipped'];
  expect(await jobStates(server)).toEqual([...states, ...states]);
});
