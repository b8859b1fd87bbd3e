import fs from 'node:fs';
import path from 'node:path';
import { expect, NotebookPage, Server, test, textOf } from './support';

const MIX = `import random, sys, ipywidgets
from IPython.display import clear_output, display, update_display
out = ipywidgets.Output(); display(out)

def step(rng, n):
    kind = rng.random()
    if kind < 0.6:
        text = "".join(rng.choices("abc\\n\\r\\b", [4, 4, 4, 3, 1, 1], k=rng.randint(1, 9)))
        print(text, end="", flush=True, file=rng.choice([sys.stdout] * 4 + [sys.stderr]))
    elif kind < 0.7: display(n, display_id=rng.choice("xyz"))
    elif kind < 0.88: update_display(-n, display_id=rng.choice("xyz"))
    elif kind < 0.93: clear_output(wait=rng.random() < 0.7)
    else:
        with out: print("captured", n, flush=True)

def mix(seed):
    rng = random.Random(seed)
    for n in range(80): step(rng, n)`;

test('seeded mixes of output save to the very file that stock saves, every time', async ({
  server,
  browser
}) => {
  const cells = [
    MIX,
    ...[1, 2, 3, 4, 5, 6].map(seed => `mix(${seed})`),
    'print("end"); 1/0',
    '"skipped"'
  ];
  const name = 'mix.ipynb';
  const savedBy = async (host: Server, times: number) => {
    host.writeNotebook(name, cells);
    const page = await browser.newPage();
    const notebook = await NotebookPage.open(page, host, name);
    const files = [];
    for (let time = 0; time < times; time++) {
      await notebook.idle();
      await page.evaluate(async again => {
        const { commands, shell } = (window as any).jupyterapp;
        if (again) {
          await shell.currentWidget.sessionContext.restartKernel();
        }
        await commands.execute('notebook:run-all-cells');
      }, time > 0);
      await notebook.idle();
      await notebook.save();
      const file = fs.readFileSync(path.join(host.root, name), 'utf8');
      const captured = await notebook
        .cell(0)
        .locator('.widget-output')
        .textContent();
      files.push({ file: file.replace(/"model_id": "\w+"/g, ''), captured });
    }
    await page.close();
    return files;
  };
  const stock = await Server.start({ ...server.options, halves: 'none' });
  const [expected] = await savedBy(stock, 1).finally(() => stock.stop());
  expect(expected.captured).toContain('captured');
  expect(await savedBy(server, 2)).toEqual([expected, expected]);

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
    server.writeSettings('@jupyterlab/apputils-extension:kernels-settings', {
      commsOverSubshells
    });
    const notebook = await open([
      'import ipywidgets\nhandle = display("old", display_id=True)',
      'ipywidgets.interact(lambda word: print(word.upper()), word="a");',
      'handle.update(input("name? "))'
    ]);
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
