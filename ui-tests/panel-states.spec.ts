import { expect, test } from './support';
import { Crowd, crowdJob, crowdKernel, JOBS, KERNELS } from './support/crowd';
import { button, command, openLab, PanelPage } from './support/panel';

test('shows a crowded server, its warnings, and that it went offline @long', async ({
  page,
  server
}) => {
  const crowd = await Crowd.serve(page);
  await openLab(page, server);
  const panel = await PanelPage.show(page);
  await expect(panel.kernels).toHaveCount(KERNELS);
  for (let older = 1; older <= 7; older++) {
    // By keyboard: a click on a button that has just slid under the pointer is ignored.
    await button(panel.root, 'Show older jobs').press('Enter');
    await expect(panel.jobs.last()).toHaveAttribute(
      'data-id',
      `job-${JOBS - 50 * (older + 1)}`
    );
  }
  await expect(panel.jobs).toHaveCount(300);
  await button(panel.root, 'Back to the newest jobs').click();
  await expect(panel.jobs).toHaveCount(50);

  const full = {
    memory: 1.9 * 2 ** 30,
    memory_limit: 2 ** 31,
    memory_warning: true
  };
  const remote = { pid: null, cpu: null, memory: null, samples: [] };
  crowd.send({ type: 'kernel', kernel: crowdKernel(0, full) });
  crowd.send({ type: 'kernel', kernel: crowdKernel(1, remote) });
  crowd.send({ type: 'notices', notices: ['The disk is full.'] });
  crowd.send({
    type: 'job',
    job: crowdJob(JOBS - 1, { notice: 'Not written.' })
  });
  await expect(panel.kernels.first()).toContainText(
    'Memory is running out: 1.9 GB of 2 GB'
  );
  await panel.toggle(panel.kernels.nth(1));
  await expect(panel.kernels.nth(1)).toContainText(
    /CPU unknown\s*Memory unknown/
  );
  await expect(panel.root.getByRole('status')).toHaveText('The disk is full.');
  await expect(panel.jobs.first()).toContainText('Not written.');

  // Hidden, it fetches nothing.
  await command(page, 'filebrowser:toggle-main');
  await expect(panel.root).toBeHidden();
  await page.evaluate(() => new Promise(requestAnimationFrame));
  const requests = crowd.requests;
  crowd.send({
    type: 'job',
    job: crowdJob(JOBS, { state: 'running', ended_at: null })
  });
  crowd.send({
    type: 'execution',
    execution: {
      ...crowdJob(JOBS).executions[0],
      job_id: `job-${JOBS}`,
      state: 'running',
      ended_at: null,
      progress: null,
      estimate: null
    }
  });
  await expect(page.locator('#vigil-status')).toHaveText('1 running');
  expect(crowd.requests).toBe(requests);
  await PanelPage.show(page);
  await expect(panel.jobs.first()).toHaveAttribute('data-state', 'running');

  const [cell] = crowdJob(JOBS).executions;
  crowd.send({
    type: 'execution',
    execution: {
      ...cell,
      id: 'next',
      job_id: `job-${JOBS}`,
      state: 'queued',
      started_at: null
    }
  });
  crowd.send({
    type: 'job',
    job: crowdJob(JOBS, { state: 'running', ended_at: null, eta: 7500 })
  });
  await expect(panel.jobs.first()).toContainText(
    /cell 1 of 2 · about 2h [45]m left/
  );

  crowd.refusal = 503;
  await crowd.socket.close();
  await expect(panel.root).toContainText(
    'Offline: this is the last known state'
  );
  await expect(page.locator('#vigil-status')).toHaveText('Vigil is offline');
  await expect(panel.kernels).toHaveCount(KERNELS);
  crowd.refusal = 0;
  await expect(panel.root).not.toContainText('Offline');
});

test('says that it is connecting, and what to do without permission @long', async ({
  page,
  server
}) => {
  const crowd = await Crowd.serve(page);
  crowd.silent = true;
  // The stream gives up on a silent socket after a while: keep it waiting.
  await page.route('**/vigil/api/jobs?limit=1*', async route => {
    await expect.poll(() => crowd.refusal, { timeout: 0 }).toBe(403);
    await route.fallback();
  });
  await openLab(page, server);
  const panel = await PanelPage.show(page);
  await expect(panel.root).toContainText('Connecting to the server');
  crowd.refusal = 403;
  await crowd.socket.close();
  await expect(panel.root).toContainText(
    /no permission.*ask its administrator/
  );
  await expect(panel.root).not.toContainText('No jobs yet');
  await panel.expectAccessible();
});
