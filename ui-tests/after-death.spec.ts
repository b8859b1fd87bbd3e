import { test } from './support';

test('a cell that is run before the page has heard of the restart shows its output @long', async ({
  open
}) => {
  const notebook = await open(['import os; os._exit(3)', '6 * 7']);
  await notebook.run(0);
  await notebook.expectState(0, 'died');
  await notebook.run(1);
  await notebook.expectStates('died', 'done');
  await notebook.expectText(1, '42');
});
