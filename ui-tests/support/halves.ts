/** Tests that must pass both with and without the server half. */
import { expect, Gate, test } from '.';
import { PanelPage } from './panel';

export function testLostVariables(): void {
  test('after a restart or a death, earlier markers say that their variables are gone', async ({
    open
  }) => {
    const notebook = await open(['x = 1', 'y = 2', 'import os; os._exit(3)']);
    const stale = notebook.page.locator('.jp-Vigil-marker', {
      hasText: 'variables are gone'
    });
    await notebook.run(0);
    await notebook.expectStates('done', null, null);
    await expect(stale).toHaveCount(0);

    await notebook.evaluate(panel => panel.sessionContext.restartKernel());
    await notebook.idle();
    await notebook.run(1);
    await notebook.expectStates('done', 'done', null);
    await expect(notebook.marker(0)).toContainText('variables are gone');
    await expect(stale).toHaveCount(1);

    await notebook.run(2);
    await notebook.expectStates('done', 'done', 'died');
    await expect(notebook.marker(1)).toContainText('variables are gone');
    await notebook.confirm('Ok');
    await notebook.idle();
    await notebook.run(0);
    await expect(notebook.marker(0)).toContainText(/Done(?!.*gone)/);
    await expect(notebook.marker(1)).toContainText('variables are gone');
  });
}

export function testConsolePrompt(): void {
  test('a console has an input box exactly while its kernel waits', async ({
    open,
    server,
    page
  }) => {
    const gate = new Gate(server);
    const notebook = await open(['1']);
    await notebook.command('notebook:create-console');
    await page
      .locator('.jp-CodeConsole-banner', { hasText: 'Python' })
      .waitFor();
    const console = page.locator('.jp-CodeConsole');
    const editor = console.locator('.jp-CodeConsole-promptCell .cm-content');
    await editor.fill(
      `print(input("one? ") + input("two? "))\n${gate.wait}\ninput("three? ")`
    );
    await editor.press('Shift+Enter');
    const boxes = console.locator('.jp-Stdin');
    const panel = await PanelPage.show(page);
    for (const question of ['one?', 'two?']) {
      await expect(boxes).toHaveText([question]);
      await panel.root.getByLabel(question).fill(question[0]);
      await page.keyboard.press('Enter');
    }
    await expect(console.locator('.jp-OutputArea-output').last()).toHaveText(
      'ot'
    );
    await expect(boxes).toHaveCount(0);

    gate.open();
    await expect(boxes).toHaveText(['three?']);
    await console.getByRole('button', { name: 'Cancel' }).click();
    await expect(boxes).toHaveCount(0);
  });
}
