import { expect, test } from './support';

test.use({ sharesPage: true });

test('a flood of flushed prints keeps every line, and the traceback @long', async ({
  open
}) => {
  // It can take minutes on a slow, busy machine.
  test.slow();
  const notebook = await open([
    'from IPython.display import *\ndisplay(0, display_id="d")\nfor i in range(3500): update_display(i, display_id="d")',
    'for i in range(2000): clear_output(wait=True); print(i)',
    'for i in range(20000): print(i, flush=True)\n1/0'
  ]);
  await notebook.runAll();
  await expect(notebook.marker(2)).toHaveAttribute('data-state', 'error', {
    timeout: 0
  });
  const lines = Array.from({ length: 20_000 }, (_, n) => `${n}\n`).join('');
  expect([await notebook.text(0), await notebook.text(1)]).toEqual([
    '3499',
    '1999\n'
  ]);
  expect(await notebook.text(2)).toBe(`${lines}ZeroDivisionError`);
  expect(
    await notebook
      .cell(2)
      .locator('.jp-OutputArea-output')
      .first()
      .textContent()
  ).toBe(lines);
  await expect(
    notebook.cell(2).locator('.jp-OutputArea-promptOverlay')
  ).toHaveAttribute('title', /Output$/);
});

test('in a large flood a cell shows head and tail, states the gap and opens the log @long', async ({
  open,
  context
}) => {
  const notebook = await open([
    // In one print, so that it floods on a slow machine too.
    'print("".join(f"{i} {400 * \'x\'}\\n" for i in range(20_000)), end="")',
    'while True: print("y" * 1000)'
  ]);
  await notebook.run(0);
  await notebook.expectState(0, 'done');
  const text = await notebook.text(0);
  expect([text.slice(0, 3), text.slice(-407)]).toEqual([
    '0 x',
    `19999 ${'x'.repeat(400)}\n`
  ]);
  expect(text.length).toBeLessThan(6e6);
  await expect(notebook.marker(0)).toContainText(
    /[\d.]+ MB of output left out/
  );

  const request = context.waitForEvent('request', each =>
    each.url().includes('/log')
  );
  const tab = context.waitForEvent('page');
  await notebook.press(0, 'Open full log');
  const log = await context.request.get((await request).url());
  await (await tab).close();
  expect((await log.text()).split('\n')).toHaveLength(20_001);

  await notebook.command('notebook:clear-cell-output');
  await notebook.run(1);
  await expect(notebook.marker(1)).toContainText('left out');
  await notebook.command('notebook:interrupt-kernel');
  await notebook.expectState(1, 'interrupted');
  expect((await notebook.json(1)).outputs.at(-1).ename).toBe(
    'KeyboardInterrupt'
  );
});
