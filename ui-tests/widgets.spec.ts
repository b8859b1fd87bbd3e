import { expect, Gate, NotebookPage, test } from './support';
import { PanelPage } from './support/panel';

test.use({ sharesPage: true });

const STATE_TYPE = 'application/vnd.jupyter.widget-state+json';
const TOGGLE_SAVING = '@jupyter-widgets/jupyterlab-manager:saveWidgetState';
const PIXEL =
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg==';

function savedValues(notebook: any, model: string): unknown[] {
  const models = notebook.metadata.widgets?.[STATE_TYPE].state ?? {};
  return Object.values<any>(models)
    .filter(each => each.model_name === model)
    .map(each => each.state.value);
}

test('widgets come back on a busy kernel, move, and take input', async ({
  open,
  server
}) => {
  const [first, second] = [new Gate(server), new Gate(server)];
  const notebook = await open([
    `import base64, ipywidgets as w, rich.progress
from tqdm.notebook import tqdm
text, label, out = w.Text("a"), w.Label(), w.Output()
link = w.jsdlink((text, "value"), (label, "value"))
display(w.VBox([text, label, out, w.Image(value=base64.b64decode("${PIXEL}"))]))
bar = tqdm(total=4, mininterval=0); bar.update(1)
with out: print("one")
with rich.progress.Progress(auto_refresh=False) as rich_bar:
    task = rich_bar.add_task("Rich", total=4); rich_bar.update(task, advance=1, refresh=True)
    ${first.wait}
    bar.update(2); rich_bar.update(task, advance=2, refresh=True)
with out: print("two")
${second.wait}`,
    'text.value'
  ]);
  const cell = notebook.cell(0);
  await notebook.run(0);
  await expect(cell).toContainText(/Rich.*25%/);
  await notebook.reload();
  await expect(cell).toContainText(/1\/4[^]*Rich.*25%/);
  await expect(cell.locator('img.widget-image')).toHaveJSProperty(
    'naturalWidth',
    1
  );
  await cell.locator('.widget-text input').fill('typed');
  await expect(
    cell.locator('.widget-label', { hasText: 'typed' })
  ).toBeVisible();

  first.open();
  await expect(cell).toContainText(/one\s+two[^]*3\/4[^]*Rich.*75%/);
  await notebook.expectState(0, 'running');
  second.open();
  await notebook.run(1);
  await notebook.expectText(1, "'typed'");
  expect(await notebook.text(0)).not.toContain('No such comm');
  await expect(cell).toContainText(/one\s+two/);
});

test('a reload amid new and moving widgets misses none @long', async ({
  open,
  server
}) => {
  const [enough, end] = [new Gate(server), new Gate(server)];
  const notebook = await open([
    `import ipywidgets as w, time
shared, box, count = w.Layout(), w.VBox(), w.IntText()
display(count, box)
while not ${enough.isOpen}:
    old, count.value = box.children, count.value + 1
    box.children = [w.Label(f"step {count.value}", layout=shared)]
    for each in old: each.close(); each.style.close()
    time.sleep(0.01)
for n in range(5000): count.value = -n
print("last", box.children[0].value)
${end.wait}`
  ]);
  const cell = notebook.cell(0);
  await notebook.run(0);
  await expect(cell.locator('.widget-label:visible')).toContainText('step');
  await notebook.reload();
  await expect(cell.locator('.widget-label:visible')).toContainText('step');
  enough.open();
  await notebook.expectText(0, /last step \d+/);
  const [last] = /(?<=last )step \d+/.exec(await notebook.text(0))!;
  await expect(cell.locator('.widget-label:visible')).toHaveText(last);
  await expect(cell.locator('input[type=number]')).toHaveValue('-4999');
});

test('the panel draws a job’s widgets, and then sums them up', async ({
  open,
  page,
  server
}) => {
  const [first, second] = [new Gate(server), new Gate(server)];
  await open(['']);
  server.writeNotebook('headless.ipynb', [
    `import comm, ipywidgets as w
slider = w.IntSlider(3, description="Level"); display(slider)
${first.wait}
other = comm.create_comm("of another extension"); slider.value = 8
${second.wait}`,
    'assert other.comm_id in comm.get_comm_manager().comms'
  ]);
  const job = await server.api('vigil/api/jobs', 'POST', {
    path: 'headless.ipynb'
  });
  const panel = await PanelPage.show(page);
  await panel.toggle(panel.jobs.filter({ hasText: 'headless' }));
  await panel.toggle(panel.cells.first());
  const outputs = panel.root.locator('.jp-Vigil-outputs').first();
  await expect(outputs.locator('.widget-readout')).toHaveText('3');
  first.open();
  await expect(outputs.locator('.widget-readout')).toHaveText('8');

  const notebook = new NotebookPage(page, 'headless.ipynb');
  await notebook.command('docmanager:open', { path: notebook.name });
  await notebook.loaded(notebook.name);
  await expect(notebook.cell(0).locator('.widget-readout')).toHaveText('8');
  second.open();
  await notebook.expectStates('done', 'done');

  // The page's save keeps what the server saved, though its own setting is off.
  await server.api(`vigil/api/jobs/${job.id}?written=1`);
  await notebook.save();
  expect(
    savedValues(server.readNotebook(notebook.name), 'IntSliderModel')
  ).toEqual([8]);

  await server.api(`api/kernels/${job.kernel_id}`, 'DELETE');
  await expect(outputs.locator('.jp-Vigil-widgetSummary')).toHaveText(
    'WidgetLevel: 8'
  );
});

test('JupyterLab’s own setting has the state saved for a closed page', async ({
  open,
  page,
  server
}) => {
  const gate = new Gate(server);
  const notebook = await open([
    `import ipywidgets as w\nbar = w.IntProgress(); display(bar)\n${gate.wait}\nbar.value = 70`
  ]);
  await notebook.command(TOGGLE_SAVING);
  await page.waitForFunction(
    id => (window as any).jupyterapp.commands.isToggled(id),
    TOGGLE_SAVING
  );
  await notebook.run(0);
  await expect(notebook.cell(0).locator('.widget-hprogress')).toBeVisible();
  await notebook.leave();
  gate.open();
  await expect
    .poll(() =>
      savedValues(server.readNotebook(notebook.name), 'IntProgressModel')
    )
    .toEqual([70]);
});
