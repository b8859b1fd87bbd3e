/** A kernel that a launcher starts elsewhere, after a wait, as `srun` does. */
import fs from 'node:fs';
import path from 'node:path';
import { expect, NotebookPage, test, textOf } from './support';
import { BIN } from './support/server';

test('cells wait for the kernel, and run once it comes with the browser gone @long', async ({
  context,
  server
}) => {
  const python = path.join(BIN, 'python');
  const folder = path.join(server.env.JUPYTER_DATA_DIR, 'kernels', 'cluster');
  const [srun, held] = ['srun', 'held'].map(name => path.join(folder, name));
  const launcher = fs.readFileSync('tests/support/launcher.py', 'utf8');
  const kernelspec = { name: 'cluster', display_name: 'Cluster' };
  const argv = [srun, python, '-m', 'ipykernel', '-f', '{connection_file}'];
  fs.mkdirSync(folder, { recursive: true });
  fs.writeFileSync(srun, `#!${python}\n${launcher}`, { mode: 0o755 });
  fs.writeFileSync(held, '');
  fs.writeFileSync(
    path.join(folder, 'kernel.json'),
    JSON.stringify({ ...kernelspec, argv, env: { HELD: held } })
  );

  const cells = ['print(1)', 'print(2)'];
  server.writeNotebook('far.ipynb', cells, { metadata: { kernelspec } });
  const notebook = await NotebookPage.open(
    context.pages()[0],
    server,
    'far.ipynb'
  );
  await notebook.runAll();
  for (const index of [0, 1]) {
    await expect(notebook.marker(index)).toContainText(
      'waiting for the kernel'
    );
  }
  await notebook.leave();
  fs.rmSync(held);
  await expect
    .poll(() =>
      server
        .readNotebook('far.ipynb')
        .cells.map((cell: any) => textOf(cell.outputs))
    )
    .toEqual(['1\n', '2\n']);
  fs.rmSync(folder, { recursive: true });
});
