/** A button acts once however it is pressed, and never on what has just taken its target's place. */
import { expect, Gate, stubborn, test } from './support';
import { button, PanelPage } from './support/panel';

test('Cancel, Restart and the buttons of dialogs and toasts act once on a double click @long', async ({
  open,
  page,
  server
}) => {
  server.writeSettings('jupyterlab-vigil:notifications', { threshold: 0 });
  const notebook = await open([stubborn(new Gate(server)), '1/0']);
  const posts: string[] = [];
  page.on('request', request => {
    const action = /\/(cancel|interrupt|restart)\b/.exec(request.url());
    if (action && request.method() === 'POST') {
      posts.push(action[1]);
    }
  });
  await notebook.run(0);
  await notebook.expectText(0, 'ready\n');
  await button(notebook.marker(0), 'Cancel').dblclick();
  await notebook.expectText(0, 'ready\ncaught\n');
  await button(notebook.marker(0), 'Restart').dblclick();
  await button(page.locator('.jp-Dialog'), 'Restart').dblclick();
  await notebook.expectState(0, 'interrupted');
  await notebook.idle();
  await expect(page.locator('.jp-Dialog')).toHaveCount(0);
  expect(posts).toEqual(['cancel', 'restart']);

  await notebook.run(1);
  await notebook.expectState(1, 'error');
  await notebook.select(0);
  await page.locator('.jp-toast-button', { hasText: 'Go to cell' }).dblclick();
  await expect
    .poll(() => notebook.evaluate(panel => panel.content.activeCellIndex))
    .toBe(1);
  expect(await server.states(notebook.name)).toEqual(['interrupted', 'error']);
});

test('a click that was aimed at a job which has just ended cancels no other @long', async ({
  open,
  page,
  server
}) => {
  const [first, second] = [new Gate(server), new Gate(server)];
  const notebook = await open([first.wait, second.wait]);
  await notebook.run(0);
  await notebook.run(1);
  await notebook.expectStates('running', 'queued');
  const panel = await PanelPage.show(page);
  await expect(panel.jobs).toHaveCount(2);
  const [aimedAt, next] = [0, 1].map(at =>
    button(panel.jobs.nth(at), 'Cancel job')
  );
  // The click comes as soon as the next job's button is under the pointer.
  await next.evaluate(node =>
    window.addEventListener('pointerover', ({ target }) => {
      if (node.contains(target as Node)) {
        node.dispatchEvent(
          new MouseEvent('click', { bubbles: true, detail: 1 })
        );
        document.body.dataset.clicked = 'true';
      }
    })
  );
  await aimedAt.hover();
  first.open();
  await expect(page.locator('body')).toHaveAttribute('data-clicked');
  second.open();
  await notebook.expectStates('done', 'done');
});
