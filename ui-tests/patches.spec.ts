import { expect, NotebookPage, test } from './support';
import { PanelPage, withVigil } from './support/panel';

test('an untested JupyterLab gets only the patches that it needs, and a misfit is named', async ({
  browser,
  server
}) => {
  // A page of its own, since a misfit fails any test that uses the usual one.
  const page = await browser.newPage();
  await page.addInitScript(() =>
    document.addEventListener('readystatechange', () => {
      const config = document.getElementById('jupyter-config-data')!;
      const options = JSON.parse(config.textContent!);
      config.textContent = JSON.stringify({ ...options, appVersion: '4.99.0' });
    })
  );
  server.writeNotebook('untested.ipynb', ['print("a line\\n" * 2000)']);
  const notebook = await NotebookPage.open(page, server, 'untested.ipynb');
  await notebook.runAll();
  await notebook.expectStates('done');
  await expect(notebook.cell(0).locator('.jp-OutputArea')).toContainText(
    'a line'
  );
  await expect(page.locator('.jp-Vigil-block')).toHaveCount(0);

  const patched = () =>
    notebook.evaluate(({ content, sessionContext: { session } }) => [
      Object.hasOwn(content.widgets[0], 'updatePromptOverlayIcon'),
      Object.hasOwn(session.kernel, 'requestComplete')
    ]);
  expect(await patched()).toEqual([false, false]);

  const panel = await PanelPage.show(page);
  await withVigil(page, vigil => {
    const { sessions } = (window as any).jupyterapp.serviceManager;
    sessions._sessionConnections = [...sessions._sessionConnections];
    vigil.addMiddleware({});
  });
  expect(await patched()).toEqual([false, true]);
  await expect(panel.root.getByRole('status')).toContainText(
    /does not fit.*SessionManager._sessionConnections/
  );
  await page.close();
});
