import path from 'node:path';
import { expect, NotebookPage, test, withDeadline } from '../support';
import { PanelPage } from '../support/panel';
import { CHECKOUT } from '../support/server';

const DATA = `import random, time
from tqdm import trange
from jupyterlab_vigil import kernel as vigil

xs = [random.random() for _ in range(10**6)]
points = [(x, 3 * x + random.gauss(0, 0.2)) for x in xs]`;

const FIT = `slope, card = 0.0, vigil.card("metrics", {"title": "Training"})
for epoch in trange(400, desc="Fitting", ncols=80):
    batch = random.sample(points, 100)
    slope -= 0.06 * sum(x * (slope * x - y) for x, y in batch) / 100
    card.update(step=epoch, loss=sum((slope * x - y) ** 2 for x, y in batch) / 100)
    time.sleep(0.2)`;

test('the picture in the README', async ({ page, server }) => {
  server.writeNotebook('report.ipynb', [
    'totals = {"north": 12}',
    'totals["south"]'
  ]);
  const report = await server.api('vigil/api/jobs', 'POST', {
    path: 'report.ipynb'
  });
  await expect
    .poll(async () => (await server.api(`vigil/api/jobs/${report.id}`)).state)
    .toBe('error');
  await server.api(`api/kernels/${report.kernel_id}`, 'DELETE');

  server.writeNotebook('train.ipynb', [
    { cell_type: 'markdown', source: '# Fit a line' },
    DATA,
    withDeadline(FIT, '10m'),
    'print(f"slope: {slope:.3f}")',
    'open("model.txt", "w").write(str(slope))'
  ]);
  const notebook = await NotebookPage.open(
    page.context().pages()[0],
    server,
    'train.ipynb'
  );
  await notebook.idle();
  const panel = await PanelPage.show(page);
  await panel.resize(320);
  await notebook.runAll();
  await notebook.select(2);
  await expect(panel.jobs).toHaveCount(2);
  await panel.toggle(panel.jobs.first());
  await page.evaluate(() => (document.activeElement as HTMLElement).blur());
  await page.mouse.move(0, 0);
  await expect(panel.cards).toContainText(/step 1[4-9]\d/, {
    timeout: 120_000
  });
  await page.screenshot({
    path: path.join(CHECKOUT, 'docs', 'images', 'vigil.png')
  });
});
