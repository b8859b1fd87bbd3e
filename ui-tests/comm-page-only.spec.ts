import { expect, NotebookPage, test } from './support';
import { testComm } from './support/comm';
import { button, PanelPage } from './support/panel';

test.use({ halves: 'page' });

test.describe('as with the server half @long', testComm);

test('the panel says what is missing, and one of two tabs answers @long', async ({
  open,
  page,
  server
}) => {
  const notebook = await open([
    `import comm
heard = []
vigil = comm.create_comm(target_name="vigil", data={"version": 1})
vigil.on_msg(lambda message: heard.append(message["content"]["data"]))`,
    'import time; time.sleep(100)',
    '[[kernel["paths"] for kernel in each["status"]["kernels"]] for each in heard]'
  ]);
  await NotebookPage.open(
    await page.context().newPage(),
    server,
    notebook.name,
    { workspace: 'second' }
  );
  await page.bringToFront();
  await notebook.run(0);
  await notebook.run(1);

  const panel = await PanelPage.show(page);
  await expect(panel.root).toContainText(
    'jupyter server extension enable jupyterlab_vigil'
  );
  await expect(panel.kernels).toContainText(
    /Busy\s*CPU unknown\s*Memory unknown/
  );
  await notebook.expectStates('done', 'running', null);
  await panel.expectAccessible();
  await button(panel.jobs.first(), 'Cancel job').click();
  await expect(panel.kernels).toContainText('Idle');

  await notebook.run(2);
  await notebook.expectText(2, `[[['${notebook.name}']]]`);
});
