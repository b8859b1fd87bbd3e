import { expect, NotebookPage, test } from './support';
import {
  button,
  command,
  MARKUP,
  openLab,
  PanelPage,
  service,
  setTheme
} from './support/panel';

const BAR = `import time
print("starting")
for n in range(1, 601):
    print(f"Epoch {n}/600", flush=True); time.sleep(0.3)`;

test('follows a job from the status bar to its cells, at 250 px', async ({
  open,
  page,
  server
}) => {
  const notebook = await open(['"first"', BAR, 'never = 1', '"last"']);
  const tab = page
    .locator('.lm-TabBar-tab', { hasText: notebook.name })
    .first();
  await notebook.runAll();
  await expect(page.locator('#vigil-status')).toHaveText(
    '1 running · 2 queued'
  );
  await expect(tab).toHaveAttribute('data-vigil', 'running');
  await page.locator('#vigil-status').click();

  const panel = new PanelPage(page);
  await expect(panel.root).toBeVisible();
  await panel.resize(250);
  const job = panel.jobs.first();
  await expect(job).toContainText('Running · cell 2 of 4');
  await expect(job).toContainText(/\d+% · .*left/);
  await expect(job.getByRole('progressbar')).toBeVisible();

  await panel.toggle(job);
  await expect(job.locator('.jp-Vigil-timeline')).toHaveCount(2);
  const running = panel.cells.nth(1);
  await panel.toggle(running);
  await expect(running.locator('.jp-Vigil-code')).toHaveText(BAR);
  await expect(running.locator('.jp-Vigil-outputs')).toContainText('starting');
  const log = await running
    .getByRole('link', { name: 'Full log' })
    .getAttribute('href');
  expect(await (await page.request.get(log!)).text()).toContain(
    'starting\nEpoch 1/600'
  );

  await button(running, 'Set deadline').click();
  await page.locator('.jp-Dialog input').first().fill('1h');
  await page.keyboard.press('Enter');
  await expect(running).toContainText('limit 1h');

  await panel.toggle(panel.cells.nth(2));
  await button(panel.cells.nth(2), 'Cancel').click();
  await notebook.expectStates('done', 'running', 'skipped', 'queued');

  await panel.toggle(panel.kernels.first());
  expect(
    await panel.root.evaluate(root =>
      [
        root,
        ...root.querySelectorAll(
          '.jp-Vigil-rows, .jp-Vigil-job, .jp-Vigil-filters'
        )
      ].map(node => node.scrollWidth <= 250)
    )
  ).not.toContain(false);
  await panel.expectAccessible();
  await setTheme(page, 'JupyterLab Dark');
  await panel.expectAccessible();

  const activeCell = () =>
    notebook.evaluate(panel => panel.content?.activeCellIndex);
  await command(page, 'launcher:create');
  await command(page, 'vigil:jump-to-running-cell');
  await expect.poll(activeCell).toBe(1);
  await panel.toggle(panel.cells.first());
  await button(panel.cells.first(), 'Go to cell').click();
  await expect.poll(activeCell).toBe(0);

  await button(job, 'Cancel job').click();
  await notebook.expectStates('done', 'interrupted', 'skipped', 'skipped');
  await expect(job).toContainText('Interrupted · cell 2 of 4');
  await expect(running.locator('.jp-Vigil-code')).toBeVisible();
  await expect(tab).not.toHaveAttribute('data-vigil');
  await expect(page.locator('#vigil-status')).toHaveText('0 running');
  expect((await server.api('vigil/api/jobs')).jobs).toHaveLength(1);
});

test('interrupts, restarts and shuts down a kernel that has no tab @long', async ({
  page,
  server
}) => {
  await openLab(page, server);
  const panel = await PanelPage.show(page);
  await expect(panel.root).toContainText(
    'No kernel is running. Open a notebook'
  );
  await expect(panel.root).toContainText('No jobs yet. Run a cell');
  await panel.expectAccessible();

  server.writeNotebook('closed.ipynb', ['while True: pass']);
  await server.api('vigil/api/jobs', 'POST', { path: 'closed.ipynb' });
  const kernel = panel.kernels.first();
  const pid = async () => (await server.api('vigil/api/status')).kernels[0].pid;
  await expect(panel.jobs).toHaveAttribute('data-state', 'running');
  await expect(kernel).toContainText('closed.ipynb');
  const first = await pid();
  await expect(kernel).toContainText(`Busy · pid ${first}`);
  await expect(kernel).toContainText(/CPU [1-9]\d*%\s*Memory \d+ MB/);
  await expect(kernel.getByRole('img', { name: /^Recent/ })).toHaveCount(2);

  await button(kernel, 'Interrupt kernel').click();
  await expect(panel.jobs).toHaveAttribute('data-state', 'interrupted');

  await button(kernel, 'Restart kernel').click();
  await panel.confirm('Restart');
  await expect(kernel).toContainText(new RegExp(`Idle · pid (?!${first})\\d`));

  await server.api('vigil/api/jobs', 'POST', {
    path: 'closed.ipynb',
    code: 'import os; os._exit(7)'
  });
  await expect(kernel).toContainText(
    'Restarted after it died: Exited with exit code 7'
  );

  await button(kernel, 'Shut down kernel').click();
  await panel.confirm('Shut Down');
  await expect(panel.kernels).toHaveCount(0);
  await expect.poll(() => server.api('api/kernels')).toEqual([]);
});

test('answers a prompt and reads a failure by keyboard alone @long', async ({
  open,
  page
}) => {
  const notebook = await open(['key = input("key? ")', '{}[key]']);
  await notebook.runAll();
  await notebook.expectStates('input', 'queued');
  // JupyterLab's own prompt takes the focus when it comes.
  await expect(page.locator('.jp-Stdin-input:visible')).toBeFocused();
  const panel = await PanelPage.show(page);
  const { keyboard } = page;
  const field = panel.root.getByLabel('key?');
  await expect(field).toBeVisible();
  await panel.expectAccessible();

  const reach = async (target: typeof field, key: string) => {
    for (let presses = 0; presses < 25; presses++) {
      if (await target.evaluate(node => node === document.activeElement)) {
        break;
      }
      await keyboard.press(key);
    }
    await expect(target).toBeFocused();
  };
  await reach(field, 'Tab');
  await keyboard.type('absent\n');
  await expect(panel.jobs).toContainText("KeyError: 'absent'");
  await expect(page.locator('.lm-TabBar-tab[data-vigil=error]')).toContainText(
    notebook.name
  );

  await reach(panel.jobs.locator('.jp-Vigil-toggle').first(), 'Shift+Tab');
  await keyboard.press('ArrowRight');
  await expect(panel.cells.nth(1).locator('.jp-Vigil-outputs')).toContainText(
    'Traceback'
  );
  await keyboard.press('ArrowDown');
  await keyboard.press('Enter');
  await expect(panel.cells.first().locator('.jp-Vigil-code')).toHaveText(
    'key = input("key? ")'
  );
});

test('keeps HTML as text, and a failing output to itself', async ({
  page,
  server
}) => {
  const name = `${MARKUP}.ipynb`;
  server.writeNotebook(name, [
    `print(${JSON.stringify(MARKUP)})
display({"text/html": "<b>rich</b>", "text/plain": "poor"}, raw=True)
display({"application/x-throws": "", "text/plain": "poor"}, raw=True)
display({"application/x-rejects": "", "text/plain": "poor"}, raw=True)
raise ValueError(${JSON.stringify(MARKUP)})`
  ]);
  const notebook = await NotebookPage.open(
    page.context().pages()[0],
    server,
    encodeURIComponent(name)
  );
  await notebook.runAll();
  await notebook.expectStates('error');
  const registry = await page.evaluateHandle(
    service('@jupyterlab/rendermime-extension:plugin')
  );
  await registry.evaluate((rendermime: any) => {
    const plain = rendermime.getFactory('text/plain');
    const add = (type: string, createRenderer: unknown) =>
      rendermime.addFactory(
        { safe: true, mimeTypes: [type], createRenderer },
        0
      );
    add('application/x-throws', () => JSON.parse('no renderer'));
    add('application/x-rejects', (options: unknown) =>
      Object.assign(plain.createRenderer(options), {
        renderModel: () => Promise.reject(new Error('no picture'))
      })
    );
  });

  const panel = await PanelPage.show(page);
  await expect(panel.kernels).toContainText(name);
  await expect(panel.jobs).toContainText(`ValueError: ${MARKUP}`);
  await panel.toggle(panel.jobs);
  const outputs = panel.root.locator('.jp-Vigil-outputs');
  await expect(outputs.locator('b')).toHaveText('rich');
  await expect(outputs).toContainText(
    new RegExp(
      `${MARKUP}.*rich.*This output cannot be shown.*no picture.*ValueError`,
      's'
    )
  );
  await panel.expectNoMarkup();

  // What the server does not vouch for is sanitized.
  await page.route('**/executions/*/outputs*', route =>
    route.fulfill({
      json: {
        trusted: false,
        outputs: [
          {
            output_type: 'display_data',
            metadata: {},
            data: { 'text/html': `<i>safe</i>${MARKUP}` }
          }
        ]
      }
    })
  );
  await panel.toggle(panel.cells);
  await panel.toggle(panel.cells);
  await expect(outputs.locator('i')).toHaveText('safe');
  await panel.expectNoMarkup();
});

test('pages, filters and clears the history @long', async ({ open, page }) => {
  const notebook = await open(['1']);
  await notebook.evaluate(async ({ sessionContext }) => {
    for (let n = 0; n < 70; n++) {
      const code = n === 3 ? 'x = 0\nneedle / x' : `job_${n} = ${n}`;
      await sessionContext.session.kernel.requestExecute({
        code,
        stop_on_error: true
      }).done;
    }
  });
  const panel = await PanelPage.show(page);
  await expect(panel.jobs.first()).toContainText('job_69');
  await button(panel.root, 'Show older jobs').click();
  await expect(panel.jobs).toHaveCount(70);
  await expect(button(panel.root, 'Show older jobs')).toHaveCount(0);

  const text = panel.root.getByRole('searchbox');
  await text.fill('NEEDLE');
  await expect(panel.jobs).toHaveText([/NameError/]);
  await panel.root.getByLabel('Filter jobs by state').selectOption('Done');
  await expect(panel.root).toContainText('No job matches');
  await text.fill('');
  await panel.root.getByLabel('Filter jobs by state').selectOption('Failed');
  await expect(panel.jobs).toHaveText([/NameError/]);
  await panel.root.getByLabel('Filter jobs by state').selectOption('All');

  await panel.root.locator('[data-command="vigil:clear-history"]').click();
  await panel.confirm('Clear');
  await expect(panel.root).toContainText('No jobs yet');
});
