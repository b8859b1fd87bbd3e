import fs from 'node:fs';
import path from 'node:path';
import { expect, NotebookPage, Server, test, textOf } from './support';
import { command, PanelPage } from './support/panel';
import { isLabBefore } from './support/versions';

test.use({ sharesPage: true });

/** Before 4.4, what `\r` and `\b` do together depends on where the kernel's messages end. */
const WEIGHTS = isLabBefore(4) ? '4, 4, 4, 3, 0, 0' : '4, 4, 4, 3, 1, 1';

const MIX = `import random, sys, ipywidgets
from IPython.display import clear_output, display, update_display
out = ipywidgets.Output(); display(out)

def step(rng, n):
    kind = rng.random()
    if kind < 0.6:
        text = "".join(rng.choices("abc\\n\\r\\b", [${WEIGHTS}], k=rng.randint(1, 9)))
        print(text, end="", flush=True, file=rng.choice([sys.stdout] * 4 + [sys.stderr]))
    elif kind < 0.7: display(n, display_id=rng.choice("xyz"))
    elif kind < 0.88: update_display(-n, display_id=rng.choice("xyz"))
    elif kind < 0.93: clear_output(wait=rng.random() < 0.7)
    else:
        with out: print("captured", n, flush=True)

def mix(seed):
    rng = random.Random(seed)
    for n in range(80): step(rng, n)`;

/** From the next cell on, the page handles no kernel message until it is let go. */
async function fallBehind(notebook: NotebookPage) {
  await notebook.evaluate(panel => {
    const { kernel } = panel.sessionContext.session;
    const released = new Promise(resolve => (panel.letGo = resolve));
    kernel.anyMessage.connect((_: unknown, { msg }: any) => {
      if (msg.header.msg_type === 'execute_input') {
        kernel.registerMessageHook(msg.parent_header.msg_id, () => released);
      }
    });
  });
  return () => notebook.evaluate(panel => panel.letGo(true));
}

test('@long seeded mixes of output save to the very file that stock saves, also in a page that falls behind', async ({
  server,
  browser
}) => {
  const cells = [
    MIX,
    ...[1, 2, 3, 4, 5, 6].map(seed => `mix(${seed})`),
    'with out: print("last")\nprint("end"); 1/0',
    '"skipped"'
  ];
  const name = 'mix.ipynb';
  const openOn = async (host: Server) => {
    host.writeNotebook(name, cells);
    const notebook = await NotebookPage.open(
      await browser.newPage(),
      host,
      name
    );
    await notebook.idle();
    return notebook;
  };
  const savedByRunAll = async (host: Server, notebook: NotebookPage) => {
    await command(notebook.page, 'notebook:run-all-cells');
    await notebook.idle();
    await notebook.save();
    const file = fs.readFileSync(path.join(host.root, name), 'utf8');
    const widget = notebook.cell(0).locator('.widget-output');
    await expect(widget).toContainText('last');
    return {
      file: file.replace(/"model_id": "\w+"/g, ''),
      captured: await widget.textContent()
    };
  };

  const stock = await Server.start({ ...server.options, halves: 'none' });
  const expected = await openOn(stock)
    .then(notebook =>
      savedByRunAll(stock, notebook).finally(() => notebook.page.close())
    )
    .finally(() => stock.stop());
  expect(expected.captured).toContain('captured');

  const notebook = await openOn(server);
  expect(await savedByRunAll(server, notebook)).toEqual(expected);

  await notebook.evaluate(panel => panel.sessionContext.restartKernel());
  await notebook.idle();
  const letGo = await fallBehind(notebook);
  const saved = savedByRunAll(server, notebook);
  await expect.poll(() => server.states(name)).toHaveLength(2 * cells.length);
  // A marker gives its verdict once it has waited for the output in vain.
  await notebook.expectState(7, 'error');
  expect((await notebook.json(0)).outputs).toEqual([]);
  await letGo();
  expect(await saved).toEqual(expected);
  await notebook.page.close();

  // What the server recorded is what a reload would bring back.
  const [job] = (await server.api(`vigil/api/jobs?path=${name}`)).jobs;
  const joined = (outputs: any[]) =>
    outputs.map(output => [output.output_type, output.name, textOf([output])]);
  for (const [index, cell] of server.readNotebook(name).cells.entries()) {
    const { outputs } = await server.api(
      `vigil/api/executions/${job.executions[index].id}/outputs`
    );
    expect(joined(outputs), `cell ${index}`).toEqual(joined(cell.outputs));
  }
});

for (const commsOverSubshells of ['disabled', 'perCommTarget']) {
  test(`widgets, input() and displays work, with comms over subshells ${commsOverSubshells}`, async ({
    open,
    server,
    page
  }) => {
    // Before 4.4 there are no subshells, and no such setting.
    if (!isLabBefore(4)) {
      server.writeSettings('@jupyterlab/apputils-extension:kernels-settings', {
        commsOverSubshells
      });
    }
    const notebook = await open([
      'import ipywidgets\nhandle = display("old", display_id=True)',
      'ipywidgets.interact(lambda word: print(word.upper()), word="a");',
      'handle.update(input("name? "))'
    ]);
    expect(
      await notebook.evaluate(
        panel => panel.sessionContext.session.kernel.commsOverSubshells
      )
    ).toBe(isLabBefore(4) ? undefined : commsOverSubshells);
    await notebook.runAll();
    await page.locator('.jp-Stdin-input').fill('Ada');
    await page.keyboard.press('Enter');
    await notebook.expectStates('done', 'done', 'done');
    await notebook.expectText(0, "'Ada'");
    expect(await notebook.text(2)).toBe('name?  Ada\n');

    await page.locator('.widget-text input').fill('typed');
    await expect(page.locator('.widget-output')).toHaveText('TYPED');
    expect(await server.states(notebook.name)).toEqual([
      'done',
      'done',
      'done'
    ]);
  });
}

test('tab completion and the debugger work, and the marker shows a breakpoint', async ({
  open,
  server,
  page
}) => {
  server.writeSettings('@jupyterlab/completer-extension:manager', {
    providerTimeout: 60_000
  });
  const notebook = await open(
    [
      '%config Completer.use_jedi = False\nmarvellous = 1',
      '',
      'a = 1\nb = a + 1\nb'
    ],
    {
      metadata: { vigil: { timeout: '10m' } }
    }
  );
  await notebook.run(0);
  await notebook.expectState(0, 'done');
  const editor = notebook.cell(1).locator('.cm-content');
  await editor.fill('marv');
  await editor.press('Tab');
  await page
    .locator('.jp-Completer-item', { hasText: 'marvellous' })
    .or(editor.getByText('marvellous'))
    .first()
    .waitFor();
  await page.keyboard.press('Escape');

  await page.locator('.jp-DebuggerBugButton').click();
  const gutter = notebook.cell(2).locator('.cm-gutter.cm-breakpoint-gutter');
  await gutter.click({ position: { x: 5, y: 28 } });
  await expect(page.locator('.jp-DebuggerBreakpoint')).toHaveCount(1);
  await notebook.run(2);
  await expect(notebook.marker(2)).toContainText('paused at a breakpoint');
  await page.locator('.jp-DebuggerEditor-highlight').first().waitFor();
  await notebook.command('debugger:continue');
  await notebook.expectText(2, '2');
  await notebook.expectState(2, 'done');
});

test('scripts run in order with comm messages, and not again in the panel', async ({
  open,
  page
}) => {
  const notebook = await open([
    `import comm
from IPython.display import HTML, SVG, Javascript
order = comm.create_comm(target_name="order")
display(Javascript('seen.push("first")'))
display(HTML('<b>bold</b><script>seen.push("second")</script>'))
order.send("message")
display(SVG('<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>'))`
  ]);
  await notebook.evaluate(panel => {
    const seen: string[] = ((window as any).seen = []);
    panel.sessionContext.session.kernel.registerCommTarget(
      'order',
      (comm: any) => {
        comm.onMsg = ({ content }: any) => seen.push(content.data);
      }
    );
  });
  await notebook.run(0);
  await notebook.expectStates('done');
  const panel = await PanelPage.show(page);
  await panel.toggle(panel.jobs);
  await expect(panel.root.locator('.jp-Vigil-outputs b')).toHaveText('bold');
  await expect(panel.root.locator('.jp-RenderedSVG img')).toBeVisible();
  expect(await page.evaluate('seen')).toEqual(['first', 'second', 'message']);
});

test('long stderr keeps its links to files', async ({ open, server, page }) => {
  const file = path.join(server.root, 'module.py');
  fs.writeFileSync(file, 'x = 1\n');
  // Older ones find an absolute path only with jupyter-lsp, which is off here.
  const shown = isLabBefore(6) ? './module.py' : file;
  const notebook = await open([
    `import sys\nprint("a warning\\n" * 1000 + ${JSON.stringify(`${shown}:1`)}, file=sys.stderr)`
  ]);
  await notebook.run(0);
  await notebook
    .cell(0)
    .locator('.jp-Vigil-block a', { hasText: 'module.py' })
    .click();
  await expect(page.locator('.jp-FileEditor')).toContainText('x = 1');
});

test('the page asks before it closes on Restart and Run All, until the cells are sent', async ({
  open,
  server
}) => {
  const notebook = await open(['x = 1', 'x']);
  // With the notebook saved, JupyterLab itself would not ask.
  const asked = notebook.evaluate(async panel => {
    const { sessionContext: session, model } = panel;
    const asks = () => {
      model.dirty = false;
      return !dispatchEvent(new Event('beforeunload', { cancelable: true }));
    };
    const asked: Record<string, boolean> = { before: asks() };
    session.statusChanged.connect((_: unknown, status: string) => {
      if (status === 'restarting') {
        asked.restarting ??= asks();
      }
    });
    session.session.kernel.anyMessage.connect((_: unknown, { msg }: any) => {
      if (msg.header.msg_type === 'execute_request' && msg.metadata.cellId) {
        asked.unsent ??= asks();
      } else if (
        msg.header.msg_type === 'execute_input' &&
        msg.content.code === 'x = 1'
      ) {
        asked.sent ??= asks();
      }
    });
    await (window as any).jupyterapp.commands.execute(
      'notebook:restart-run-all'
    );
    return asked;
  });
  await notebook.confirm('Confirm Kernel Restart');
  expect(await asked).toEqual({
    before: false,
    restarting: true,
    unsent: true,
    sent: false
  });
  expect(await server.states(notebook.name)).toEqual(['done', 'done']);
});

test('a cell that ran out of sight has its collapse icon once it is seen', async ({
  open
}) => {
  const cells = Array.from({ length: 40 }, (_, n) => `x = ${n}`);
  const notebook = await open(['print("a\\nb\\nc")', ...cells]);
  await notebook.command('notebook:run-all-cells');
  await notebook.expectState(40, 'done');
  await notebook.select(0);
  await notebook.evaluate(panel => panel.content.scrollToItem(0));
  const overlay = notebook.cell(0).locator('.jp-OutputArea-promptOverlay');
  await expect(overlay).toHaveAttribute('title', 'Collapse Output');
});
