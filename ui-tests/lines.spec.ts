import { expect, Gate, test, withDeadline } from './support';

test.use({ sharesPage: true });

test('the running line is marked, has a stack, and leaves an edited cell @long', async ({
  open,
  page,
  server
}) => {
  const gate = new Gate(server);
  const notebook = await open([
    `import threading\ndef train():\n    while not ${gate.isOpen}: threading.Event().wait(1)`,
    '\nx = 1\ntrain()'
  ]);
  const line = notebook.cell(1).locator('.jp-Vigil-currentLine');
  await notebook.runAll();
  await expect(line).toHaveText('train()');
  await notebook.reload();
  await expect(line).toHaveText('train()');

  await notebook.marker(1).locator('.jp-Vigil-marker-summary').click();
  const stack = notebook.cell(1).locator('.jp-Vigil-stack');
  await expect(stack).toContainText(
    /Cell \[2\], line 3train\(\).*in threading/
  );
  await stack.getByRole('button', { name: 'Cell [1], line 3' }).click();
  await expect
    .poll(() =>
      notebook.evaluate(({ content }) => [
        content.activeCellIndex,
        content.activeCell.editor.getCursorPosition().line
      ])
    )
    .toEqual([0, 2]);

  const frame = stack.getByRole('button', { name: /^Cell \[1\]/ });
  const source = (await notebook.json(0)).source as string;
  await notebook.setSource(0, `# moved\n${source}`);
  await expect(frame).toHaveText('Cell [1], line 4');
  await notebook.setSource(0, 'def train():\n    pass\n\n');
  await expect(frame).toBeDisabled();

  await notebook.setSource(1, '\ny = 2\nx = 1\ntrain()');
  await expect(line).toHaveCount(0);
  await notebook.setSource(1, '\nx = 1\ntrain()\nmore = 1');
  await expect(line).toHaveText('train()');
  gate.open();
  await notebook.expectStates('done', 'done');
  await expect(
    page.locator('.jp-Vigil-currentLine, .jp-Vigil-stack')
  ).toHaveCount(0);
});

test('a timeout and a death say why first, and offer the next step', async ({
  open,
  page,
  server
}) => {
  const gate = new Gate(server);
  const notebook = await open([
    'import ctypes, time',
    withDeadline(`x = 1\nif not ${gate.isOpen}: time.sleep(600)`, '1s'),
    'x + 1'
  ]);
  await notebook.runAll();
  await expect(notebook.marker(1)).toHaveText(
    /^Timed out: Passed its deadline of 1s at line 2/
  );
  await expect(notebook.cell(1).locator('.jp-Vigil-lastLine')).toContainText(
    'sleep'
  );
  await notebook.press(1, 'Run again with 2s');
  await expect(notebook.marker(1)).toContainText('deadline of 2s');
  await notebook.expectStates('done', 'timeout', 'skipped');
  await notebook.press(1, 'Run the rest');
  await notebook.expectText(2, '2');
  expect((await notebook.json(1)).metadata.vigil).toEqual({ timeout: '1s' });

  await notebook.evaluate(({ model }) =>
    model.cells.get(1).deleteMetadata('vigil')
  );
  await notebook.setSource(
    2,
    `if not ${gate.isOpen}:\n    ctypes.string_at(0)\nx + 2`
  );
  await notebook.run(2);
  await expect(page.locator('.jp-Dialog-body')).toHaveText(
    /^Killed by SIGSEGV \(segmentation fault\) at line 2, in string_at/
  );
  gate.open();
  await notebook.confirm('Run Again from the Top');
  await notebook.expectStates('done', 'done', 'done');
  await notebook.expectText(2, '3');
  await expect(page.locator('.jp-Dialog')).toHaveCount(0);
});

test("a line's share of the time does not cover its code @long", async ({
  open
}) => {
  // Only a cell of 10 s or more gets shares.
  const notebook = await open([
    `import time\ntime.sleep(11)  # ${'a long line '.repeat(20)}ends`
  ]);
  await notebook.runAll();
  const line = notebook.cell(0).locator('.jp-Vigil-timedLine');
  await expect(line).toHaveAttribute('data-share', /^\d+%$/);
  const gap = await line.evaluate(element => {
    const code = document.createRange();
    code.selectNodeContents(element);
    const shareStart = parseFloat(getComputedStyle(element, '::after').left);
    return (
      element.getBoundingClientRect().left +
      shareStart -
      code.getBoundingClientRect().right
    );
  });
  expect(gap).toBeGreaterThanOrEqual(0);
});
