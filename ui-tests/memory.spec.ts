import { expect, Gate, test } from './support';
import { button, PanelPage } from './support/panel';

const MB = 2 ** 20;

test.use({
  serverEnv: JSON.stringify({ MEM_LIMIT: String(600 * MB) })
});

test('the memory warning stops a cell in time, and leads to what holds it @long', async ({
  open,
  page,
  server
}) => {
  const gate = new Gate(server);
  const notebook = await open([
    `b'x' * ${100 * MB};\nimport psutil, time\nsize = lambda: (m := psutil.Process().memory_info()).rss - m.shared`,
    [
      'hoard = []',
      `while size() < ${550 * MB}: hoard.append(b'x' * ${MB})`,
      gate.wait,
      `for _ in range(200): hoard.append(b'x' * ${MB}); time.sleep(0.05)`
    ].join('\n')
  ]);
  await notebook.runAll();
  const marker = notebook.marker(1);
  await expect(marker).toContainText('memory is nearly full');
  const panel = await PanelPage.show(page);
  await button(panel.kernels, 'Largest variables').click();
  await expect(panel.root.locator('.jp-Vigil-variable').first()).toContainText(
    /^hoardlist.*\d{3} MB$/
  );

  const guard = 'Stop this cell before the limit';
  await button(panel.kernels, guard).click();
  await expect(button(marker, guard)).toHaveAttribute('aria-pressed', 'true');
  await button(panel.kernels, 'Do not stop this cell').click();
  await expect(button(marker, guard)).toHaveAttribute('aria-pressed', 'false');
  await button(marker, guard).click();
  await expect(button(marker, guard)).toHaveAttribute('aria-pressed', 'true');
  await button(marker, 'Largest variables').click();
  gate.open();
  await expect(marker).toContainText(
    'just short of the memory limit of 600 MB'
  );
  await expect(
    notebook.cell(1).locator('.jp-Vigil-variable').first()
  ).toContainText('hoard');
});
