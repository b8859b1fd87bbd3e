import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import {
  batches,
  expect,
  Gate,
  type Server,
  test,
  textOf,
  TICKED,
  ticker
} from './support';

/** The states that `jupyter vigil status` gives for the latest job. */
async function statesWithNoServer(server: Server): Promise<string[]> {
  const { stdout } = await promisify(execFile)(
    'jupyter',
    ['vigil', 'status', '--json'],
    { env: server.env }
  );
  return JSON.parse(stdout).jobs[0].executions.map((each: any) => each.state);
}

test('a page that stayed open catches up with the next server', async ({
  open,
  page,
  server
}) => {
  const gate = new Gate(server);
  const notebook = await open([
    ticker({ 4: gate }),
    'colour = input("colour?")',
    'size = input("size?")',
    'colour, size, n'
  ]);
  // JupyterLab's own, for as long as no server answers.
  await page.addLocatorHandler(
    page.locator('.jp-Dialog', { hasText: 'Server Connection Error' }),
    dialog =>
      dialog
        .getByRole('button', { name: /Close|Dismiss/ })
        .first()
        .click()
  );
  const answer = async (value: string) => {
    await page.locator('.jp-Stdin-input').fill(value);
    await page.locator('.jp-Stdin-input').press('Enter');
  };
  await notebook.evaluate(async () => {
    const { commands } = (window as any).jupyterapp;
    void commands.execute('notebook:run-all-cells').then(() => {
      (window as any).runAllHasEnded = true;
    });
  });
  await notebook.expectText(0, batches(4));

  await server.crash();
  await expect(notebook.marker(0)).toContainText('offline');
  gate.open();
  await expect
    .poll(() => statesWithNoServer(server))
    .toEqual(['done', 'input', 'queued', 'queued']);
  await server.startAgain();
  await notebook.expectStates('done', 'input', 'queued', 'queued');
  await notebook.expectText(0, TICKED);
  await answer('teal');

  await notebook.expectState(2, 'input');
  await page.locator('.jp-Stdin-input').pressSequentially('9');
  await server.crash();
  await expect(notebook.marker(2)).toContainText('offline');
  await server.startAgain();
  await expect(notebook.marker(2)).not.toContainText('offline');
  await expect(page.locator('.jp-Stdin-input')).toHaveValue('9');
  await page.locator('.jp-Stdin-input').press('Enter');
  await notebook.expectStates('done', 'done', 'done', 'done');
  await notebook.expectText(3, "('teal', '9', 20)");
  await expect(notebook.cell(0)).toContainText('[1]:');
  await expect(notebook.marker(0)).not.toContainText('variables are gone');
  await page.waitForFunction(() => (window as any).runAllHasEnded);

  await notebook.typeAndRun(3, 'n + 1');
  await notebook.expectText(3, '21');
  await notebook.save();
  await expect(page.locator('.jp-Dialog')).toHaveCount(0);
  const { cells } = server.readNotebook(notebook.name);
  expect(cells.slice(0, 4).map((cell: any) => textOf(cell.outputs))).toEqual([
    TICKED,
    'colour? teal\n',
    'size? 9\n',
    '21'
  ]);
});
