/** Every row of the panel says what it is, and each button acts once. */
import fs from 'node:fs';
import path from 'node:path';
import { expect, Gate, test } from './support';
import { button, command, openLab, PanelPage, setTheme } from './support/panel';

test('ten kernels are told apart, fit, and lead to their cells and results @long', async ({
  page,
  server
}) => {
  const gate = new Gate(server);
  const submit = (job: object) => server.api('vigil/api/jobs', 'POST', job);
  const steps = Array.from({ length: 40 }, (_, n) => `step = ${n}`);
  const parameters = {
    source: 'data, rate = "", 0',
    metadata: { tags: ['parameters'] }
  };
  const notebooks = {
    'vision/train.ipynb': [gate.wait],
    'speech/train.ipynb': [...steps, '{}["absent"]', 'never = 1'],
    'sweep.ipynb': [parameters, gate.wait],
    ...Object.fromEntries(
      ['clean', 'explore', 'plots', 'report'].map(n => [`${n}.ipynb`, ['1']])
    )
  };
  for (const [name, cells] of Object.entries(notebooks)) {
    fs.mkdirSync(path.dirname(path.join(server.root, name)), {
      recursive: true
    });
    server.writeNotebook(name, cells);
    if (name !== 'sweep.ipynb') {
      await submit({ path: name });
    }
  }
  for (const rate of [0.1, 0.01, 0.001]) {
    await submit({
      path: 'sweep.ipynb',
      parameters: { data: 'a rather long name of a data set', rate },
      output: `out/${rate}.ipynb`
    });
  }
  await openLab(page, server);
  await command(page, 'console:create', {
    kernelPreference: { name: 'python3' }
  });
  const panel = await PanelPage.show(page);
  await panel.resize(280);
  const row = (text: string) => panel.kernels.filter({ hasText: text });
  await expect(panel.kernels).toHaveCount(10);
  await expect(row('speech/train.ipynb')).toContainText("KeyError: 'absent'");
  await expect(row('vision/train.ipynb')).toHaveAttribute(
    'data-job',
    'running'
  );
  await expect(row('sweep.ipynb')).toContainText([
    /rate = 0.1, data/,
    /rate = 0.01, data/,
    /rate = 0.001, data/
  ]);
  await expect(row('Console 1')).toHaveCount(1);
  await expect(panel.kernels.last()).toBeInViewport({ ratio: 1 });
  await expect(panel.jobs.nth(1)).toBeInViewport();
  await panel.expectAccessible();
  await page.screenshot({ path: test.info().outputPath('light.png') });

  await button(row('rate = 0.01,'), 'Shut down kernel').dblclick();
  await expect(page.locator('.jp-Dialog')).toContainText(
    'sweep.ipynb (rate = 0.01, data'
  );
  await panel.confirm('Cancel');
  await expect(page.locator('.jp-Dialog')).toHaveCount(0);

  const current = () =>
    page.evaluate(() => {
      const { context, content } = (window as any).jupyterapp.shell
        .currentWidget;
      return [context?.path, content?.activeCellIndex];
    });
  await button(row('speech/train.ipynb'), 'Go to cell').click();
  await expect.poll(current).toEqual(['speech/train.ipynb', 40]);
  await button(panel.root, 'out/0.01.ipynb').click();
  await expect.poll(async () => (await current())[0]).toBe('out/0.01.ipynb');

  await panel.root.getByRole('searchbox').fill('keyerror');
  await expect(panel.jobs).toHaveText([/in speech/]);
  await panel.toggle(panel.jobs);
  await expect(panel.cells.first()).toContainText(/41.*KeyError.*Traceback/s);
  await expect(panel.cells).toHaveCount(42);
  await setTheme(page, 'JupyterLab Dark');
  await panel.expectAccessible();
  await row('vision').hover();
  await page.screenshot({ path: test.info().outputPath('dark.png') });
  await setTheme(page, 'JupyterLab Light');
});

test('a password answers one prompt however it is sent, and a job can be erased', async ({
  open,
  page,
  server
}) => {
  const notebook = await open([
    'from getpass import getpass\npw = getpass("Password: "); pin = getpass("Pin: "); input("Sure? ")',
    'print("token-" + "7f3a")'
  ]);
  await notebook.run(0);
  const panel = await PanelPage.show(page);
  await panel.root.getByLabel('Password:').fill('hunter2');
  await button(panel.root, 'Answer').dblclick();
  await expect(panel.root.getByLabel('Pin:')).toHaveValue('');

  // The second press comes while the first answer is still on its way.
  await panel.root.getByLabel('Pin:').fill('hunter3');
  await panel.root.locator('form').evaluate((form: HTMLFormElement) => {
    form.requestSubmit();
    form.requestSubmit();
  });
  const sure = panel.root.getByLabel('Sure?');
  await expect(sure).toHaveValue('');

  // What is half typed outlasts the box.
  await sure.fill('ye');
  await panel.root.getByRole('searchbox').fill('no such job');
  await expect(panel.jobs).toHaveCount(0);
  await panel.root.getByRole('searchbox').fill('');
  await sure.press('End');
  await page.keyboard.type('s\n');
  await notebook.expectState(0, 'done');
  await notebook.expectText(0, /Sure\? +yes\n'yes'$/);
  expect(await notebook.text(0)).not.toContain('hunter');

  await notebook.run(1);
  await notebook.expectState(1, 'done');
  const journal = path.join(server.home, 'data', 'vigil', 'journal.sqlite');
  const isStored = () => fs.readFileSync(journal).includes('token-7f3a');
  await expect.poll(isStored).toBe(true);
  await expect(panel.jobs).toHaveCount(2);
  await panel.toggle(panel.jobs.first());
  await button(panel.root, 'Delete job').click();
  await expect(page.locator('.jp-Dialog')).toContainText(notebook.name);
  await panel.confirm('Delete');
  await expect(panel.jobs).toHaveText([/getpass/]);
  await expect.poll(isStored).toBe(false);

  await panel.toggle(panel.jobs);
  await button(panel.root, 'Delete notebook’s jobs').click();
  await panel.confirm('Delete');
  await expect(panel.root).toContainText('No jobs yet');
});

test('an open job draws every widget as it comes, and a table as it was given @long', async ({
  page,
  server
}) => {
  const gate = new Gate(server);
  // The kernel's messages can be held back, as they are on a page that is behind.
  let held: (() => void)[] | null = null;
  await page.routeWebSocket(/\/channels/, socket =>
    socket.connectToServer().onMessage(message => {
      const pass = () => socket.send(message);
      if (held) {
        held.push(pass);
      } else {
        pass();
      }
    })
  );
  server.writeNotebook('shown.ipynb', [
    `import time, ipywidgets, pandas
from jupyterlab_vigil import kernel as vigil
frame = pandas.DataFrame({"name": ["a", "b"], 2024: [2**62 + 1, 2], 2023: [0.99996, 1 / 3]})
vigil.card("table", {"rows": frame.set_index(pandas.Index(["first", "second"]))})
for n in range(25):
    if n == 18:
        ${gate.wait}
    display(ipywidgets.IntSlider(n, description=f"slider {n}")); time.sleep(0.04)
time.sleep(600)`
  ]);
  await server.api('vigil/api/jobs', 'POST', { path: 'shown.ipynb' });
  await openLab(page, server);
  const panel = await PanelPage.show(page);
  await panel.toggle(panel.jobs);
  const outputs = panel.root.locator('.jp-Vigil-outputs');
  await expect(outputs.locator('.widget-slider')).toHaveCount(18);
  held = [];
  gate.open();
  await expect(outputs).toContainText('model not found');
  held.forEach(pass => pass());
  held = null;
  await expect(outputs.locator('.widget-slider')).toHaveCount(25);

  const rows = panel.cards.locator('tr');
  await expect(rows).toHaveText([
    'name20242023',
    'firsta46116860184273879050.99996',
    'secondb20.3333'
  ]);
  await button(panel.cards, 'Show exact values').click();
  await expect(rows.last()).toContainText('0.3333333333333333');
  await page.screenshot({ path: test.info().outputPath('table.png') });
});
