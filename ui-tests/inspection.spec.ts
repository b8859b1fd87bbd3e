import { expect, Gate, test } from './support';
import { button, MARKUP, PanelPage } from './support/panel';

test.use({ sharesPage: true });

test('a running cell’s variables open under its marker, by keyboard and as text', async ({
  open,
  page,
  server
}) => {
  const [first, second] = [new Gate(server), new Gate(server)];
  const notebook = await open([
    `rows = [bytes(2**20) for _ in range(3)]\nnotes = {'${MARKUP}': list(range(150))}`,
    `def search():\n    best = 0.5\n    ${first.wait}\n    best = 0.9; print('better')\n    ${second.wait}\nsearch()`
  ]);
  await notebook.runAll();
  await button(notebook.marker(1), 'Variables').press('Enter');
  const view = notebook.cell(1).locator('.jp-Vigil-namespace');
  const names = view.locator('.jp-Vigil-name');
  await expect(names).toHaveText(['best', 'rows', 'notes']);
  await expect(view).toContainText(
    /In search\(\)bestfloat0.5.*Globalrowslist.*3 MB/
  );

  await view.getByRole('button', { name: /^best/ }).focus();
  for (const key of ['ArrowRight', 'End', 'Enter']) {
    await page.keyboard.press(key);
  }
  await expect(names.last()).toHaveText(MARKUP);
  await page.keyboard.press('ArrowDown');
  await page.keyboard.press('Enter');
  await button(view, '50 more').click();
  await expect(names.last()).toHaveText('149');
  await new PanelPage(page).expectNoMarkup();

  first.open();
  await notebook.expectText(1, 'better\n');
  await button(view, 'Refresh variables').click();
  await expect(view.getByRole('group', { name: 'Value of best' })).toHaveText(
    '0.9'
  );

  // It stays open once the cell has ended, until the variables are gone.
  second.open();
  await expect(names.first()).toHaveText('rows');
  await notebook.evaluate(panel => panel.sessionContext.restartKernel());
  await expect(view).toHaveCount(0);
});

test('the panel opens to workers and their stacks, and the marker names a lost one @long', async ({
  open,
  page,
  server
}) => {
  const notebook = await open([
    'import multiprocessing, time\ndef work(n):\n    time.sleep(600)',
    'multiprocessing.get_context("fork").Pool(2).map(work, [1, 2], 1)'
  ]);
  await notebook.runAll();
  const panel = await PanelPage.show(page);
  const asked: string[] = [];
  page.on('request', request => asked.push(request.url()));
  await button(panel.kernels, '2 child processes').press('Enter');
  await page.keyboard.press('ArrowDown');
  expect(
    asked.filter(url => /kernels\/.*\/(variables|processes)/.test(url))
  ).toEqual([]);
  await page.keyboard.press('ArrowRight');
  const worker = panel.root.locator('.jp-Vigil-process').first();
  await expect(worker).toContainText(
    /python\S* \(forked\)CPU 0% · \d.*Cell \[1\], line 3 in work/
  );
  await button(panel.kernels, 'Variables').click();
  await expect(panel.kernels).toContainText('No variables.');
  await panel.expectAccessible();

  const [{ pid }] = (await server.api('vigil/api/status')).kernels[0].processes;
  process.kill(pid, 'SIGKILL');
  await expect(notebook.marker(1)).toContainText(
    `Worker ${pid} was killed by SIGKILL`
  );
  await notebook.expectState(1, 'running');
});
