import fs from 'node:fs';
import path from 'node:path';
import { expect, type Page, test } from '@playwright/test';
import { NotebookPage } from '../../ui-tests/support/notebook';
import { PanelPage } from '../../ui-tests/support/panel';
import { BIN, writeNotebook } from '../../ui-tests/support/server';
import { Hub } from './hub';

const FOREVER = 'import time; print("began", flush=True); time.sleep(3000)';
const DEADLINES =
  'c.Vigil.default_timeout = "1h"\nc.Vigil.max_timeout = "2h"\n';

const hub = new Hub();
const tokens: Record<string, string> = {};

function fileOf(user: string, name: string): string {
  return path.join(hub.home, user, name);
}

async function api(user: string, route: string, body?: object): Promise<any> {
  const response = await hub.request(
    `user/${user}/vigil/api/${route}`,
    body ? 'POST' : 'GET',
    body,
    tokens[user]
  );
  expect(response.ok, route).toBe(true);
  return response.json();
}

/** Gives the status of a request that has only the page's cookies, and perhaps its XSRF token. */
function statusIn(page: Page, route: string, method: string, xsrf = true) {
  return page.evaluate(
    async ({ url, method, xsrf }) => {
      const token = /_xsrf=([^;]*)/.exec(document.cookie)![1];
      const headers = xsrf ? { 'X-XSRFToken': token } : undefined;
      return (await fetch(url, { method, headers })).status;
    },
    { url: `${hub.url}/${route}`, method, xsrf }
  );
}

test.describe.configure({ mode: 'serial' });

test.beforeAll(async () => {
  test.setTimeout(360_000);
  await hub.start(DEADLINES);
  tokens.alice = await hub.spawnServer('alice');
  tokens.bob = await hub.spawnServer('bob');
});

test.afterEach(async () => {
  const info = test.info();
  if (info.status !== info.expectedStatus) {
    await info.attach('hub log', { body: hub.log });
  }
});

test.afterAll(() => hub.stop());

test('a user runs, reloads and cancels within the admin’s limits', async ({
  browser
}) => {
  const name = 'work.ipynb';
  const greedy = { source: '1', metadata: { vigil: { timeout: '9h' } } };
  writeNotebook(fileOf('alice', name), [greedy, FOREVER, '3']);
  const page = await hub.logIn(browser, 'alice', `lab/tree/${name}`);
  const notebook = new NotebookPage(page, name);
  await notebook.loaded();
  await notebook.idle();
  await notebook.runAll();
  await notebook.expectStates('done', 'running', 'queued');
  const [job] = (await api('alice', 'status')).jobs;
  expect(job.executions.map((each: any) => each.timeout)).toEqual([
    7200, 3600, 3600
  ]);

  await notebook.reload();
  await notebook.expectStates('done', 'running', 'queued');
  await notebook.expectText(1, 'began\n');
  await expect(notebook.marker(1)).toContainText('limit 1h');

  const panel = await PanelPage.show(page);
  await expect(panel.kernels).toContainText([/ of 512 MB/]);
  await panel.toggle(panel.jobs.first());
  await panel.toggle(panel.cells.nth(1));
  const opened = page.context().waitForEvent('page');
  await panel.cells.nth(1).getByRole('link', { name: 'Full log' }).click();
  await expect((await opened).locator('body')).toHaveText('began');

  const cancel = `user/alice/vigil/api/jobs/${job.id}/cancel`;
  expect(await statusIn(page, cancel, 'POST', false)).toBe(403);
  await notebook.press(1, 'Cancel');
  await notebook.expectStates('done', 'interrupted', 'skipped');
  await page.context().close();
});

test('neither user can read or stop the other’s jobs', async ({ browser }) => {
  for (const [owner, other] of [
    ['alice', 'bob'],
    ['bob', 'alice']
  ]) {
    const job = await api(owner, 'jobs', { path: 'own', code: FOREVER });
    const base = `user/${owner}/vigil/api`;
    const page = await hub.logIn(browser, other, 'lab');
    for (const [method, route] of [
      ['GET', 'status'],
      ['GET', `jobs/${job.id}`],
      ['GET', `executions/${job.executions[0].id}/outputs`],
      ['POST', `jobs/${job.id}/cancel`]
    ]) {
      const url = `${base}/${route}`;
      const answer = await hub.request(url, method, undefined, tokens[other]);
      expect([answer.status, await statusIn(page, url, method)]).toEqual([
        403, 403
      ]);
    }
    const connects = (user: string) =>
      page.evaluate(
        url =>
          new Promise(resolve => {
            const socket = new WebSocket(url);
            socket.onmessage = () => resolve(true);
            socket.onclose = () => resolve(false);
          }),
        `${hub.url.replace('http', 'ws')}/user/${user}/vigil/api/events`
      );
    expect([await connects(other), await connects(owner)]).toEqual([
      true,
      false
    ]);
    expect(JSON.stringify(await api(other, 'jobs'))).not.toContain(job.id);
    await expect
      .poll(() => api(owner, `jobs/${job.id}`))
      .toMatchObject({ state: 'running' });
    await api(owner, `jobs/${job.id}/cancel`, {});
    await page.context().close();
  }
});

test('the command works in a user’s terminal', async ({ browser }) => {
  const ask = 'from jupyterlab_vigil import kernel; kernel.remaining() > 3000';
  writeNotebook(fileOf('bob', 'batch.ipynb'), ['print(6 * 7)', ask]);
  const page = await hub.logIn(browser, 'bob', 'lab');
  // A login shell may set a PATH of its own.
  const jupyter = path.join(BIN, 'jupyter');
  await page.evaluate(async line => {
    const { terminals } = (window as any).jupyterapp.serviceManager;
    (await terminals.startNew()).send({ type: 'stdin', content: [line] });
  }, `(${jupyter} vigil run batch.ipynb && ${jupyter} vigil status; echo "exit $?") >said 2>&1\r`);
  const said = () =>
    fs.readFileSync(fileOf('bob', 'said'), { encoding: 'utf8', flag: 'a+' });
  await expect.poll(said, { timeout: 90_000 }).toMatch(/exit \d+/);
  expect(said()).toMatch(/42.*True.*batch\.ipynb.*exit 0/s);
  const { jobs } = await api('bob', 'jobs?path=batch.ipynb');
  expect(jobs).toMatchObject([{ state: 'done' }]);
  await page.context().close();
});

test('the admin’s retention holds', async () => {
  expect((await api('bob', 'jobs')).jobs).not.toEqual([]);
  hub.configure('c.Vigil.max_journal_age = "1s"');
  await hub.request('hub/api/users/bob/server', 'DELETE');
  await expect
    .poll(async () => (await hub.request('hub/api/users/bob')).json())
    .toMatchObject({ server: null, pending: null });
  await hub.spawnServer('bob');
  await expect.poll(() => api('bob', 'jobs')).toMatchObject({ jobs: [] });
});

test('the idle culler spares a silent job and takes an idle server', async () => {
  const timeout = 12;
  const [gate, done] = ['gate', 'done'].map(name => fileOf('alice', name));
  const code = `import os, time
while not os.path.exists("${gate}"): time.sleep(0.1)
open("${done}", "w").close()`;
  const asked = Date.now();
  await api('alice', 'jobs', { path: 'own', code });
  // The Hub learns of activity a moment late, and she has been idle for long.
  await expect
    .poll(async () => {
      const user = await (await hub.request('hub/api/users/alice')).json();
      return Date.parse(user.servers[''].last_activity);
    })
    .toBeGreaterThan(asked);
  const began = Date.now();
  hub.startCuller(timeout);
  await expect
    .poll(() => hub.isRunning('bob'), { timeout: 90_000 })
    .toBe(false);
  // Any request to alice's server would count as activity at the proxy.
  await expect
    .poll(() => Date.now() - began, { timeout: 0 })
    .toBeGreaterThan(2500 * timeout);
  expect(await hub.isRunning('alice')).toBe(true);

  fs.writeFileSync(gate, '');
  await expect
    .poll(() => hub.isRunning('alice'), { timeout: 90_000 })
    .toBe(false);
  expect(fs.existsSync(done)).toBe(true);
});
