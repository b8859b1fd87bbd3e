import { expect, Gate, stubborn, test, withDeadline } from './support';
import { testConsolePrompt, testLostVariables } from './support/halves';
import { withVigil } from './support/panel';

test.use({ halves: 'page', sharesPage: true });

test('marks cells from the hooks alone', async ({ open, server, page }) => {
  const gate = new Gate(server);
  const notebook = await open([
    `print("warming up")\n${gate.wait}`,
    `from tqdm import tqdm\nfor n in tqdm(range(4), desc="fit", mininterval=0):\n  if n == 2: input("colour? ")`,
    '%nosuchmagic',
    '"never"'
  ]);
  await notebook.runAll();
  await notebook.expectStates('running', 'queued', 'queued', 'queued');
  await expect(notebook.marker(0)).toContainText(/Running · \d+s · warming up/);
  await expect(notebook.marker(2)).toContainText('Queued · 2nd in line');

  gate.open();
  await expect(notebook.marker(1)).toContainText(/Waiting for input.*colour\?/);
  await page.locator('.jp-Stdin-input').press('Enter');
  await notebook.expectStates('done', 'done', 'error', 'skipped');
  await expect(notebook.marker(0)).toContainText(
    /Done · \d\d:\d\d:\d\d \S+ · \d/
  );
  await expect(notebook.marker(2)).toContainText('UsageError');

  await notebook.setSource(
    0,
    `import time\nfor n in tqdm(range(4), desc="fit", mininterval=0): time.sleep(600 if n == 2 else 0.6)`
  );
  await notebook.run(0);
  await expect(notebook.marker(0)).toContainText('50% · fit');
  await expect(notebook.marker(0)).not.toContainText('left');
  await notebook.marker(0).getByRole('button', { name: 'Cancel' }).click();
  await notebook.expectStates('interrupted', 'done', 'error', 'skipped');

  await notebook.setSource(0, 'import os; os._exit(7)');
  await notebook.runAll();
  await notebook.expectStates('died', 'skipped', 'skipped', 'skipped');
});

test('keeps deadlines from the page @long', async ({ open }) => {
  const notebook = await open([
    withDeadline('import time; kept = 1; time.sleep(600)', '1s'),
    'kept',
    withDeadline('import asyncio; await asyncio.sleep(600)', 1),
    withDeadline('!sleep 600', 1),
    withDeadline('"runs"', 'soon')
  ]);
  await notebook.runAll();
  await notebook.expectStates(
    'timeout',
    'skipped',
    'skipped',
    'skipped',
    'skipped'
  );
  await expect(notebook.marker(0)).toContainText('Passed its deadline of 1s');
  for (const [index, state] of [
    'done',
    'timeout',
    'timeout',
    'done'
  ].entries()) {
    await notebook.run(index + 1);
    await expect(notebook.marker(index + 1)).toHaveAttribute(
      'data-state',
      state
    );
  }
  await expect(notebook.marker(4)).toContainText('"soon" is not a deadline');
});

test('bounds the text of a cell @long', async ({ open, server }) => {
  server.writeSettings('jupyterlab-vigil:plugin', { maxOutputSize: 0.05 });
  const notebook = await open(['for i in range(40000): print(i)\n1/0']);
  await notebook.run(0);
  await notebook.expectStates('error');
  const text = await notebook.text(0);
  expect(text).toMatch(
    /^0\n1\n[^]*of output left out[^]*\n39999\nZeroDivisionError$/
  );
  expect(text.length).toBeLessThan(70_000);
  await expect(notebook.marker(0)).toContainText('169 kB of output left out');
});

test('Cancel sends one interrupt, and a job may end on a tolerated error @long', async ({
  open,
  server,
  page
}) => {
  const gate = new Gate(server);
  const notebook = await open([
    stubborn(gate),
    { source: '1/0', metadata: { tags: ['raises-exception'] } }
  ]);
  await notebook.run(0);
  await notebook.expectText(0, 'ready\n');
  await notebook.press(0, 'Cancel');
  await expect(notebook.marker(0)).toContainText(/Stopping….*not responding/);
  gate.open();
  await notebook.expectStates('interrupted', null);
  expect(await notebook.text(0)).toBe('ready\ncaught\n');

  await notebook.run(1);
  await notebook.expectStates('interrupted', 'error');
  await expect
    .poll(() => withVigil(page, vigil => vigil.jobs[0].state))
    .toBe('done');
});

test.describe('as with the server half @long', () => {
  testLostVariables();
  testConsolePrompt();
});
