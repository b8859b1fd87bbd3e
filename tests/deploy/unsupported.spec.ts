/** A JupyterLab that is older than Vigil supports. */
import { expect, test } from '../../ui-tests/support';

test('the page says that Vigil is off, and leaves Run alone', async ({
  open,
  page
}) => {
  const said = expect(
    page.getByText(/Vigil is off: it needs JupyterLab 4\.2.* this is 4\.1\./)
  ).toBeVisible({ timeout: 120_000 });
  const notebook = await open(['print("one")', '1 / 0', 'print("never")']);
  await said;
  await notebook.runAll();
  await notebook.expectText(0, 'one\n');
  await notebook.expectText(1, 'ZeroDivisionError');
  await notebook.idle();
  await notebook.expectText(2, '');
  await expect(
    page.locator('.jp-Vigil-marker, #vigil-panel, #vigil-status')
  ).toHaveCount(0);
  expect(
    await notebook.evaluate(({ context, sessionContext: { session } }) => [
      Object.hasOwn(session.kernel, 'requestExecute'),
      Object.hasOwn(context, 'save')
    ])
  ).toEqual([false, false]);
});
