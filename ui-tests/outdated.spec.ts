/** Old output says that it is old, and a cell's earlier runs can be compared and brought back. */
import { expect, type NotebookPage, test } from './support';
import { button, MARKUP } from './support/panel';

test.use({ sharesPage: true, lean: true });

async function expectMarks(
  notebook: NotebookPage,
  ...marks: (string | null)[]
) {
  const read = () =>
    Promise.all(
      marks.map((_, at) => notebook.marker(at).getAttribute('data-outdated'))
    );
  await expect.poll(read).toEqual(marks);
}

const CELLS = ['rate = 1', 'other = 5', 'model = [rate]', 'model[0]', 'other'];

test('a change marks the cells that rest on it, and no others, until they run', async ({
  open
}) => {
  const notebook = await open(CELLS);
  await notebook.runAll();
  await notebook.expectText(4, '5');
  await notebook.type(0, 'rate = 2');
  await expectMarks(notebook, 'edited', null, 'inputs', 'inputs', null);
  await notebook.setSource(0, 'rate = 1');
  await expectMarks(notebook, null, null, null, null, null);

  await notebook.typeAndRun(0, 'rate = 3');
  await expect(notebook.marker(2)).toContainText('rate was set anew by [6]');
  await expect(notebook.marker(3)).toContainText(
    'model comes from outdated [3]'
  );
  await notebook.setSource(4, 'other + 1');
  await notebook.save();
  await notebook.reload();
  await expectMarks(notebook, null, null, 'inputs', 'inputs', 'edited');

  await notebook.marker(3).hover();
  await button(notebook.marker(3), 'Run outdated cells').dblclick();
  await notebook.expectText(4, '6');
  await notebook.expectText(3, '3');
  await expectMarks(notebook, null, null, null, null, null);
  const counts = [0, 1, 2, 3, 4].map(at => notebook.json(at));
  expect((await Promise.all(counts)).map(it => it.execution_count)).toEqual([
    6, 2, 7, 8, 9
  ]);
});

test('@long two runs are compared, and one is brought back by one undoable edit', async ({
  open,
  page,
  server
}) => {
  const first = `print(rate, '${MARKUP}')`;
  const notebook = await open(['rate = 1', first]);
  await notebook.runAll();
  await notebook.expectText(1, `1 ${MARKUP}\n`);
  await notebook.setSource(0, 'rate = 2');
  await notebook.setSource(1, 'rate * 10');
  await notebook.runAll();
  await notebook.expectText(1, '20');
  await notebook.press(1, 'History');

  const history = page.locator('.jp-Vigil-history');
  await expect(history.locator('.jp-Vigil-runs tbody tr')).toHaveText([
    /^\[4\].*Done/,
    /^\[2\].*Done/
  ]);
  await expect(history.locator('del')).toHaveText([first, 'rate = 1']);
  await expect(history.locator('ins')).toHaveText(['rate * 10', 'rate = 2']);
  await expect(history.locator('.jp-OutputArea-output')).toHaveText([
    `1 ${MARKUP}`,
    '20'
  ]);
  await expect(page.locator('img[onerror]')).toHaveCount(0);

  const expectCell = async (source: string, text: string, count: number) => {
    await notebook.expectText(1, text);
    expect(await notebook.json(1)).toMatchObject({
      id: 'c1',
      source,
      execution_count: count
    });
  };
  await button(history, 'Bring Back').first().dblclick();
  await expectCell(first, `1 ${MARKUP}\n`, 2);
  await expectMarks(notebook, null, 'inputs');
  await notebook.command('notebook:undo-cell-action');
  await expectCell('rate * 10', '20', 4);
  await expectMarks(notebook, null, null);
  await notebook.command('notebook:redo-cell-action');
  await expectMarks(notebook, null, 'inputs');

  await notebook.save();
  await notebook.reload();
  await expectCell(first, `1 ${MARKUP}\n`, 2);
  await expect(page.locator('.jp-Vigil-stranded')).toHaveCount(0);
  expect(server.readNotebook(notebook.name).cells[1].execution_count).toBe(2);
});
