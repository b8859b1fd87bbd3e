import { expect, test } from './support';
import { testComm } from './support/comm';

testComm();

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
  `figure.data[0].y = [1, 3, 2]; counter.count + 10 * clicker.value`
];

test('anywidget, ipyreact and a Plotly FigureWidget work in watched cells', async ({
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
  await page.setViewportSize({ width: 1280, height: 1500 });
  const notebook = await open(WIDGETS);
  for (const index of [0, 1, 2]) {
    await notebook.run(index);
  }
  await notebook.expectStates('done', 'done', 'done', null);
  for (const kind of ['any', 'react']) {
    await page.getByRole('button', { name: `${kind} 0` }).click();
    await expect(page.getByRole('button', { name: `${kind} 1` })).toBeVisible();
  }
  const points = notebook.cell(2).locator('.scatterlayer .point');
  await expect(points).toHaveCount(2);
  await notebook.run(3);
  await expect(points).toHaveCount(3);
  await notebook.expectText(3, '11');
});
