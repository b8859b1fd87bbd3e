/** `npm start` in the fresh clone that VIGIL_CLONE names. */
import { spawn } from 'node:child_process';
import path from 'node:path';
import { expect, test } from '@playwright/test';
import { PanelPage } from '../../ui-tests/support/panel';

test('npm start sets all up, and the tour runs as it says', async ({
  page
}) => {
  test.setTimeout(20 * 60_000);
  const clone = process.env.VIGIL_CLONE!;
  const own = ['CONFIG', 'DATA', 'RUNTIME'].map(name => [
    `JUPYTER_${name}_DIR`,
    path.join(clone, '.scratch', name)
  ]);
  const outside = process.env
    .PATH!.split(path.delimiter)
    .filter(folder => !/\.venv|node_modules/.test(folder));
  const start = spawn('npm', ['start', '--', '--no-browser'], {
    cwd: clone,
    detached: true,
    env: {
      ...process.env,
      ...Object.fromEntries(own),
      PATH: outside.join(path.delimiter)
    }
  });
  let log = '';
  start.stdout.on('data', data => (log += data));
  start.stderr.on('data', data => (log += data));
  try {
    const address = /(http:\/\/127\.0\.0\.1:\d+\/lab)(\?token=\w+)/;
    await expect
      .poll(() => start.exitCode !== null || address.test(log), { timeout: 0 })
      .toBe(true);
    expect(log).toMatch(address);
    const [, lab, token] = address.exec(log)!;
    await page.goto(`${lab}/tree/tour.ipynb${token}`);
    await page.getByText('| Idle').waitFor({ timeout: 90_000 });
    await page.getByRole('menuitem', { name: 'Run', exact: true }).click();
    await page.getByText('Run All Cells', { exact: true }).click();
    await page.locator('#vigil-status').click();
    const panel = new PanelPage(page);
    await expect(panel.jobs).toContainText(['Timed out'], { timeout: 120_000 });
    await panel.toggle(panel.jobs.first());
    await expect
      .poll(() =>
        panel.cells.evaluateAll(cells => cells.map(cell => cell.dataset.state))
      )
      .toEqual(['timeout', ...Array(8).fill('done'), 'skipped', 'skipped']);
    await expect(panel.cards).toContainText('0.05');
  } finally {
    if (start.exitCode === null) {
      process.kill(-start.pid!);
    }
  }
});
