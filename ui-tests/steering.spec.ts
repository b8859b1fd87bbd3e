/** A late mistake costs nothing: the queue warns, can be steered, and goes on after a failure. */
import { expect, Gate, test } from './support';
import { button, PanelPage } from './support/panel';

test.use({ sharesPage: true, lean: true });

test('a waiting cell that cannot compile says so, and is mended in its place', async ({
  open,
  page,
  server
}) => {
  const gate = new Gate(server);
  const notebook = await open([
    `ran = "a"\n${gate.wait}`,
    '%time pass\nran += str("b"',
    'ran += "c"'
  ]);
  await notebook.runAll();
  const warning = "syntax error in line 2: '(' was never closed";
  await expect(notebook.marker(1)).toContainText(warning);
  const toast = page.locator('.Toastify__toast', { hasText: warning });
  await expect(toast).toBeVisible();
  const panel = await PanelPage.show(page);
  await expect(panel.jobs.first()).toContainText(`Cell 2 has a ${warning}`);

  await notebook.type(1, 'ran += "B"');
  await expect(notebook.marker(1)).toContainText('the old code will run');
  await expect(notebook.marker(1)).toHaveAttribute('data-outdated', 'edited');
  await button(notebook.marker(1), 'Use the new code').dblclick();
  await expect(notebook.marker(1)).toHaveText(/^Queued · 1st in line[^·]*$/);
  await expect(toast).toHaveCount(0);
  gate.open();
  await notebook.expectStates('done', 'done', 'done');
  expect(await notebook.inKernel('ran')).toBe("'aBc'");
});

test('a failure is continued with the present code, also once it is mended by hand', async ({
  open,
  page
}) => {
  const notebook = await open([
    'ran = "a"',
    'ran += b',
    'ran += "c"',
    'ran += d',
    'ran += "e"'
  ]);
  const offer = (index: number) =>
    button(notebook.marker(index), 'Continue from here');
  await notebook.runAll();
  await notebook.expectStates('done', 'error', 'skipped', 'skipped', 'skipped');
  await expect(offer(2)).toHaveCount(0);
  // A second failure of the cell still owes what the first has skipped.
  await notebook.typeAndRun(1, 'ran += bb');
  await notebook.expectText(1, 'NameError');
  await notebook.setSource(1, 'ran += "b"');
  await offer(1).dblclick();
  await notebook.expectStates('done', 'done', 'done', 'error', 'skipped');

  await notebook.typeAndRun(3, 'ran += "d"');
  await notebook.expectState(3, 'done');
  await expect(offer(4)).toBeVisible();
  const panel = await PanelPage.show(page);
  await button(panel.root, 'Continue from here').click();
  await notebook.expectState(4, 'done');
  await expect(button(panel.root, 'Continue from here')).toHaveCount(0);
  expect(await notebook.inKernel('ran')).toBe("'abcde'");
});

test('@long a paused queue is seen everywhere, lets a try go first, and is reordered', async ({
  open,
  page,
  server
}) => {
  const gate = new Gate(server);
  const notebook = await open([
    `ran = "a"\n${gate.wait}`,
    'ran += "b"',
    'ran += "c"',
    'ran += "d"',
    'print(ran)'
  ]);
  for (const index of [0, 1, 2, 3]) {
    await notebook.run(index);
  }
  await notebook.expectState(0, 'running');
  await notebook.command('vigil:toggle-pause');
  await expect(notebook.marker(0)).toContainText('queue pauses after this');
  gate.open();
  await notebook.expectState(0, 'done');
  await notebook.reload();
  await expect(notebook.marker(1)).toContainText('1st in line · queue paused');
  await expect(page.locator('#vigil-status')).toContainText('queue paused');

  await notebook.select(4, 'vigil:run-next');
  await notebook.expectText(4, 'a\n');
  await notebook.cell(3).locator('.jp-InputPrompt').click();
  await page.keyboard.press('Alt+Shift+ArrowUp');
  await expect(notebook.marker(3)).toContainText('2nd in line');

  const panel = await PanelPage.show(page);
  const waiting = panel.root.locator('.jp-Vigil-waiting');
  await expect(waiting).toHaveText([/"b"/, /"d"/, /"c"/]);
  await waiting.first().locator('.jp-Vigil-toggle').focus();
  await page.keyboard.press('Alt+ArrowDown');
  await expect(waiting).toHaveText([/"d"/, /"b"/, /"c"/]);
  await page.keyboard.press('Alt+ArrowDown');
  await expect(waiting).toHaveText([/"d"/, /"c"/, /"b"/]);
  await panel.expectAccessible();
  await notebook.expectStates('done', 'queued', 'queued', 'queued', 'done');
  await button(panel.kernels, 'Unpause').click();
  await notebook.expectStates('done', 'done', 'done', 'done', 'done');
  expect(await notebook.inKernel('ran')).toBe("'adcb'");
});

test('@long a death is continued, after a reload, once the cells above have run again', async ({
  open
}) => {
  const notebook = await open(['x = 1', 'import os; os._exit(1)', 'x + 1']);
  const offer = button(notebook.marker(1), 'Continue from here');
  await notebook.runAll();
  await notebook.expectStates('done', 'died', 'skipped');
  await notebook.confirm('Ok');
  await expect(notebook.marker(1)).toContainText('Run again from the top');
  await expect(offer).toHaveCount(0);
  await notebook.save();
  await notebook.reload();
  await notebook.expectStates('done', 'died', 'skipped');
  await notebook.run(0);
  await notebook.setSource(1, 'pass');
  await offer.click();
  await notebook.expectText(2, '2');
});
