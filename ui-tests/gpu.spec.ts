import { expect, test } from './support';
import { Driver } from './support/gpu';
import { PanelPage } from './support/panel';

const MB = 2 ** 20;

test.use({ serverEnv: JSON.stringify(Driver.env) });

test('the panel shows who holds a GPU, and a quiet cell that uses it is not idle @long', async ({
  open,
  page,
  server
}) => {
  const driver = new Driver(server.home);
  test.skip(
    !driver.isBuilt,
    'The stand-in library needs Linux and a C compiler'
  );
  const notebook = await open(['import time; time.sleep(600)']);
  const panel = await PanelPage.show(page);
  const [{ pid }] = (await server.api('vigil/api/status')).kernels;
  driver.set(97, pid, 3072 * MB);
  await expect(panel.root.locator('.jp-Vigil-gpu')).toHaveText([
    'GPU 0: Stand-in A97% busy · 3 GB of 16 GB',
    'GPU 1: Stand-in Buse unknown · 0 B of 16 GB'
  ]);
  await expect(panel.kernels.locator('.jp-Vigil-head')).toContainText(
    'GPU 3 GB'
  );
  await notebook.runAll();
  await expect(notebook.marker(0)).toContainText(
    /no output for \d+s · GPU 97%[^ ]/
  );

  // A container's driver gives the host's pids.
  driver.set(80, 2 ** 22 + 7, 3072 * MB);
  await expect(panel.kernels).toContainText('GPU memory unknown');
  await expect(notebook.marker(0)).toContainText('GPU 80% (all processes)');
  await panel.expectAccessible();
});
