/** Whichever button of "File Changed" is pressed, a finished run is in the file or is offered back. */
import type { BrowserContext } from '@playwright/test';
import {
  batches,
  expect,
  Gate,
  NotebookPage,
  type Server,
  test,
  textOf,
  TICKED,
  ticker
} from './support';
import { saveAnswering } from './support/conflicts';

test.use({ sharesPage: true, lean: true });
test.beforeEach(({ server }) => {
  test.skip(server.options.app !== 'lab', 'The second tab needs a workspace.');
});

const RICH = [
  'from IPython.display import HTML',
  'print("a\\rb"); display(HTML("<b>x</b>"), display_id=True).update("y")',
  '7'
].join('\n');

const bannerOf = ({ page }: NotebookPage) => page.locator('.jp-Vigil-stranded');
const pairs = (cells: any[]) =>
  cells.map(cell => [[cell.source].flat().join(''), textOf(cell.outputs)]);

function expectFile(server: Server, name: string, ...cells: string[][]) {
  return expect
    .poll(() => pairs(server.readNotebook(name).cells))
    .toEqual(cells);
}

async function secondTab(
  context: BrowserContext,
  server: Server,
  { name }: NotebookPage
): Promise<NotebookPage> {
  const page = await context.newPage();
  return NotebookPage.open(page, server, name, { workspace: 'second' });
}

async function restore(notebook: NotebookPage, title: string): Promise<void> {
  await expect(bannerOf(notebook).locator('code')).toHaveText(title);
  await bannerOf(notebook).getByRole('button', { name: 'Restore' }).dblclick();
  await expect(bannerOf(notebook)).toHaveCount(0);
}

test('@long two tabs that both type lose no run, whatever they answer', async ({
  open,
  server,
  context
}) => {
  const gate = new Gate(server);
  const long = ticker({ 4: gate });
  const a = await open([long, '', RICH]);
  const b = await secondTab(context, server, a);
  const expectCells = (...more: string[][]) =>
    expectFile(server, a.name, [long, TICKED], ...more);
  const rich = [RICH, "b\n'y'7"];

  await test.step('Reload keeps the rest of the output', async () => {
    await b.run(2);
    await b.run(0);
    await a.expectText(0, batches(4));
    await a.type(1, '# typed');
    await a.save();
    gate.open();
    await b.expectState(0, 'done');
    await saveAnswering(b, 'Reload');
    await expectCells(['# typed', ''], rich);
    await b.expectText(0, TICKED);
    await expect(bannerOf(b)).toHaveCount(0);
  });

  await test.step('a run causes the other tab no conflict', async () => {
    await a.type(1, '# more');
    await b.type(1, 'print("b")');
    await b.run(1);
    await b.expectState(1, 'done');
    // Vigil's own save would be due by now.
    await b.page.evaluate(() => new Promise(end => setTimeout(end, 1500)));
    await a.save();
    await expectCells(['# more', ''], rich);
  });

  await test.step('what Overwrite removes is offered back', async () => {
    await saveAnswering(b, 'Cancel');
    await saveAnswering(b, 'Overwrite');
    await expectCells(['print("b")', 'b\n'], rich);
    await saveAnswering(a, 'Overwrite');
    await restore(a, 'print("b")');
    await a.save();
    await expectCells(['# more', ''], ['print("b")', 'b\n'], rich);
  });

  await test.step('and so is what Reload removes', async () => {
    await b.type(1, 'print("again")');
    await b.run(1);
    await b.expectState(1, 'done');
    await saveAnswering(b, 'Reload');
    await a.leave();
    await restore(b, 'print("again")');
    await expect
      .poll(() => pairs(server.readNotebook(a.name).cells))
      .toContainEqual(['print("again")', 'again\n']);
  });
});

test('a run that another program has saved over is offered back', async ({
  open,
  server
}) => {
  const notebook = await open(['print("mine")']);
  await notebook.run(0);
  await notebook.expectState(0, 'done');
  await notebook.save();
  const [cell] = server.readNotebook(notebook.name).cells;
  cell.outputs[0].text = 'theirs\n';
  server.writeNotebook(notebook.name, [cell]);

  await saveAnswering(notebook, 'Reload');
  await expect(bannerOf(notebook)).toBeVisible();
  await notebook.reload();
  await notebook.expectStates(null);
  await notebook.expectText(0, 'theirs\n');
  await expectFile(server, notebook.name, ['print("mine")', 'theirs\n']);
  await restore(notebook, 'print("mine")');
  await expectFile(server, notebook.name, ['print("mine")', 'mine\n']);
});

test('a cell that is run before its kernel is there runs, and the page asks until then', async ({
  open,
  server,
  page
}) => {
  await open(['']);
  let start = (): void => undefined;
  const started = new Promise<void>(resolve => (start = resolve));
  await page.route('**/api/sessions?*', async route => {
    await (route.request().method() === 'POST' ? started : null);
    await route.continue();
  });
  const name = await page.evaluate(async () => {
    const { commands, shell } = (window as any).jupyterapp;
    shell.currentWidget.dispose();
    const args = { kernelName: 'python3' };
    const { context } = await commands.execute('notebook:create-new', args);
    await context.ready;
    return context.path;
  });
  const notebook = new NotebookPage(page, name);
  await notebook.typeAndRun(0, 'print("early")');
  await notebook.run(0);
  const asks = () =>
    notebook.evaluate(panel => {
      const { dirty } = panel.model;
      panel.model.dirty = false;
      const event = new Event('beforeunload', { cancelable: true });
      window.dispatchEvent(event);
      panel.model.dirty = dirty;
      return event.defaultPrevented;
    });
  expect(await asks()).toBe(true);
  start();
  await notebook.expectText(0, 'early\n');
  await page.unrouteAll();
  expect(await server.states(name)).toEqual(['done']);
  expect(await asks()).toBe(false);
});
