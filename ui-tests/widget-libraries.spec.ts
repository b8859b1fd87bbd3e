import { expect, Gate, test } from './support';
import { button } from './support/panel';

const WIDGETS = [
  `import anywidget, traitlets
class Counter(anywidget.AnyWidget):
    _esm = """export default { render({ model, el }) {
        const button = el.appendChild(document.createElement("button"));
        const show = () => (button.textContent = "any " + model.get("count"));
        button.onclick = () => { model.set("count", model.get("count") + 1); model.save_changes(); };
        model.on("change:count", show); show();
    } }"""
    count = traitlets.Int(0).tag(sync=True)
counter = Counter(); counter`,
  `import ipyreact
clicker = ipyreact.ValueWidget(value=0, _esm="""
import * as React from "react";
export default ({ value, setValue }) =>
    <button onClick={() => setValue(value + 1)}>react {value}</button>;
"""); clicker`,
  `import plotly.graph_objects as go
figure = go.FigureWidget(go.Scatter(y=[1, 3], mode="markers"), {"height": 250}); figure`,
  `%matplotlib widget
import matplotlib.pyplot as plt
plt.figure(figsize=(3, 1.5)); plt.plot([1, 3]); plt.show()`,
  `figure.data[0].y = [1, 3, 2]; counter.count + 10 * clicker.value`
];

test('anywidget, ipyreact, Plotly and ipympl work, and come back on a busy kernel @long', async ({
  open,
  page,
  server
}) => {
  server.enableExtras();
  // anywidget drops all updates to a widget whose code took over 2 s to load,
  // as Plotly's 5 MB can on a busy machine.
  await page.addInitScript(() => {
    AbortSignal.timeout = () => new AbortController().signal;
  });
  await page.setViewportSize({ width: 1280, height: 2000 });
  const [first, second] = [new Gate(server), new Gate(server)];
  const notebook = await open([
    ...WIDGETS,
    `${first.wait}\ncounter.count = clicker.value = 5; figure.data[0].y = [1, 3, 2, 4]\n${second.wait}`
  ]);
  for (const index of [0, 1, 2, 3]) {
    await notebook.run(index);
  }
  await notebook.expectStates('done', 'done', 'done', 'done', null, null);
  const expectCounts = async (count: number) => {
    for (const kind of ['any', 'react']) {
      await expect(
        button(page.locator('body'), `${kind} ${count}`)
      ).toBeVisible();
    }
  };
  for (const kind of ['any', 'react']) {
    await button(page.locator('body'), `${kind} 0`).click();
  }
  await expectCounts(1);
  const points = notebook.cell(2).locator('.scatterlayer .point');
  await expect(points).toHaveCount(2);
  await notebook.run(4);
  await expect(points).toHaveCount(3);
  await notebook.expectText(4, '11');

  await notebook.run(5);
  await notebook.expectState(5, 'running');
  await notebook.reload();
  await expectCounts(1);
  await expect(points.first()).toBeVisible();
  await expect(notebook.cell(3).locator('canvas').first()).toBeVisible();
  first.open();
  await expectCounts(5);
  await expect(points).toHaveCount(4);
  await notebook.expectState(5, 'running');
});
