/** The pictures of the user's guide. */
import path from 'node:path';
import { expect, type NotebookPage, test, withDeadline } from '../support';
import { openLab, PanelPage } from '../support/panel';
import { CHECKOUT } from '../support/server';

const fileOf = (name: string) =>
  path.join(CHECKOUT, 'docs', 'images', `${name}.png`);

async function takeCells(notebook: NotebookPage, name: string, last: number) {
  const { page } = notebook;
  await page.mouse.move(0, 0);
  const top = (await notebook.cell(0).boundingBox())!;
  const end = (await notebook.cell(last).boundingBox())!;
  const clip = { ...top, height: end.y + end.height - top.y };
  await page.screenshot({ path: fileOf(name), clip });
}

test('markers', async ({ open }) => {
  const notebook = await open([
    'import time\nfrom tqdm import trange',
    'for epoch in trange(200, desc="Fitting", ncols=70):\n    time.sleep(0.1)',
    'print("Saved the model")'
  ]);
  await notebook.runAll();
  await expect(notebook.marker(1)).toContainText(/[4-7]\d%/);
  await takeCells(notebook, 'markers', 2);
});

test('a timeout', async ({ open }) => {
  const notebook = await open([
    withDeadline('import time\ntime.sleep(60)  # A download that hangs', '3s'),
    'print("Next step")'
  ]);
  await notebook.runAll();
  await notebook.expectStates('timeout', 'skipped');
  await takeCells(notebook, 'timeout', 1);
});

test('a death', async ({ open }) => {
  const notebook = await open([
    'import ctypes\nctypes.string_at(0)  # A bug in a C library',
    'print("Next step")'
  ]);
  await notebook.runAll();
  await notebook.expectStates('died', 'skipped');
  await notebook.page.locator('.jp-Dialog').waitFor();
  await notebook.page.keyboard.press('Escape');
  await expect(notebook.page.locator('.jp-Dialog')).toHaveCount(0);
  await takeCells(notebook, 'death', 1);
});

test('a queue', async ({ open }) => {
  const notebook = await open([
    'import time\ntime.sleep(600)  # A long search',
    'print("Best score:", max(scores)',
    'save(model, "model.pt")'
  ]);
  await notebook.runAll();
  await notebook.expectState(0, 'running');
  await notebook.command('vigil:toggle-pause');
  await notebook.setSource(2, 'save(model, "best.pt")');
  await expect(notebook.marker(1)).toContainText('never closed');
  await expect(notebook.marker(2)).toContainText('the old code will run');
  await takeCells(notebook, 'queue', 2);
});

test('outdated output, and a history', async ({ open, page }) => {
  const notebook = await open([
    'rate = 0.03\nyears = 10',
    'growth = [(1 + rate) ** n for n in range(years)]',
    'import matplotlib.pyplot as plt\nplt.figure(figsize=(4, 1.6))\nplt.plot(growth);',
    'f"{years} years"'
  ]);
  await notebook.runAll();
  await notebook.expectStates('done', 'done', 'done', 'done');
  await notebook.typeAndRun(0, 'rate = 0.4\nyears = 10');
  await expect(notebook.marker(2)).toContainText('comes from outdated');
  await takeCells(notebook, 'outdated', 3);

  await notebook.press(1, 'Run outdated cells');
  await expect(notebook.cell(2)).toContainText('[7]');
  await notebook.press(2, 'History');
  const history = page.locator('.jp-Vigil-history');
  await expect(history.locator('img')).toHaveCount(2);
  const box = (await history.boundingBox())!;
  const plot = (await history.locator('img').first().boundingBox())!;
  const clip = { ...box, height: plot.y + plot.height + 8 - box.y };
  await page.screenshot({ path: fileOf('history'), clip });
});

test('saved variables', async ({ open, page }) => {
  const notebook = await open([
    'import numpy\nweights = numpy.random.rand(4000, 4000)\nlog = open("log.txt", "w")',
    'import ctypes\nctypes.string_at(0)  # A bug in a C library'
  ]);
  await notebook.run(0);
  await notebook.expectState(0, 'done');
  await notebook.command('vigil:save-variables');
  await expect(page.locator('.jp-Vigil-variables')).toContainText('Saved 2');
  await notebook.run(1);
  await notebook.confirm('Ok');
  const banner = page.locator('.jp-Vigil-variables');
  await expect(banner).toContainText('and continue');
  const top = (await banner.boundingBox())!;
  const end = (await notebook.cell(1).boundingBox())!;
  const clip = { ...top, height: end.y + end.height + 8 - top.y };
  await page.screenshot({ path: fileOf('restore'), clip });
});

test('variables', async ({ open }) => {
  const notebook = await open([
    [
      'import numpy, time',
      'images = numpy.ones((60_000, 28, 28), "float32")',
      'def search(rates):',
      '    best = {"rate": 0.01, "score": 0.934}',
      '    for rate in rates: time.sleep(600)',
      'search([0.1, 0.01, 0.001])'
    ].join('\n')
  ]);
  await notebook.runAll();
  await notebook.press(0, 'Variables');
  await notebook.cell(0).getByRole('button', { name: /^best/ }).click();
  await expect(notebook.cell(0).locator('.jp-Vigil-variable')).toHaveCount(6);
  await takeCells(notebook, 'variables', 0);
});

test('the panel', async ({ page, server }) => {
  const submit = (job: object) => server.api('vigil/api/jobs', 'POST', job);
  server.writeNotebook('explore.ipynb', ['# Load the data\nrows = 12']);
  server.writeNotebook('report.ipynb', ['totals = {}', 'totals["south"]']);
  server.writeNotebook('train.ipynb', [
    { source: 'rate = 1', metadata: { tags: ['parameters'] } },
    '# Fit the model\nimport time, tqdm\nfor n in tqdm.trange(600): time.sleep(0.1)'
  ]);
  await submit({ path: 'explore.ipynb' });
  await submit({ path: 'report.ipynb' });
  for (const rate of [0.1, 0.01, 0.001]) {
    const output = `out/${rate}.ipynb`;
    await submit({ path: 'train.ipynb', parameters: { rate }, output });
  }
  await openLab(page, server);
  const panel = await PanelPage.show(page);
  await panel.resize(340);
  await expect(panel.jobs.first()).toContainText(/[2-9]\d%/);
  await page.evaluate(() => (document.activeElement as HTMLElement).blur());
  await page.mouse.move(900, 400);
  await panel.root.screenshot({ path: fileOf('panel') });
});
