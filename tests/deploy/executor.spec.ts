/** jupyter-server-nbmodel runs cells from the server, in place of JupyterLab's executor. */
import { expect, test } from '../../ui-tests/support';

test('Vigil steps aside, and says so once', async ({ open, server }) => {
  const notebook = await open(['print("one")', 'print("two")']);
  const said = () =>
    notebook.page.getByText('Another extension runs this notebook’s cells');
  await notebook.run(0);
  await notebook.expectText(0, 'one\n');
  await expect(said()).toHaveCount(1);
  await notebook.run(1);
  await notebook.expectText(1, 'two\n');
  await expect(said()).toHaveCount(0);
  await notebook.expectStates(null, null);
  expect(await server.api('vigil/api/status')).toMatchObject({
    jobs: [],
    notices: []
  });
});
