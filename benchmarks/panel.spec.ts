/**
 * What the panel costs the page's main thread, with 50 kernels and 100,000 jobs from a
 * stand-in server. The figures include JupyterLab's and the stand-in's own work.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from '../ui-tests/support';
import { Crowd, crowdKernel, KERNELS } from '../ui-tests/support/crowd';
import { openLab, PanelPage } from '../ui-tests/support/panel';

const SECONDS = 20;

test('the panel, closed and open', async ({ page, server }) => {
  const crowd = await Crowd.serve(page);
  await openLab(page, server);
  const devtools = await page
    .context()
    .newCDPSession(page.context().pages()[0]);
  await devtools.send('Performance.enable', { timeDomain: 'threadTicks' });
  const busySeconds = async () =>
    (await devtools.send('Performance.getMetrics')).metrics.find(
      metric => metric.name === 'TaskDuration'
    )!.value;

  /** Percent of one core, while `changing` kernels report a new reading each second. */
  const load = async (changing: number) => {
    await sleep(3000);
    const before = await busySeconds();
    for (let second = 0; second < SECONDS; second++) {
      for (let n = 0; n < changing; n++) {
        crowd.send({ type: 'kernel', kernel: crowdKernel(n, { cpu: second }) });
      }
      await sleep(1000);
    }
    return Number(
      ((100 * ((await busySeconds()) - before)) / SECONDS).toFixed(2)
    );
  };
  const row = async () => ({
    'idle, % of a core': await load(0),
    'all kernels busy, % of a core': await load(KERNELS)
  });
  const closed = await row();
  const panel = await PanelPage.show(page);
  console.table({ closed, open: await row() });

  const pages = 20;
  const before = await busySeconds();
  for (let n = 0; n < pages; n++) {
    const last = await panel.jobs.last().getAttribute('data-id');
    await panel.root
      .locator('.jp-Vigil-rows > button')
      .last()
      .dispatchEvent('click');
    await expect(panel.jobs.last()).not.toHaveAttribute('data-id', last!);
  }
  const each = (1000 * ((await busySeconds()) - before)) / pages;
  console.log(
    `A page of 50 older jobs: ${Math.round(each)} ms of the main thread`
  );
});
