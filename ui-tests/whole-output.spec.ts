/** A long log, many plots and workers give what `jupyter execute` gives, however they are run. */
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { expect, NotebookPage, type Server, test } from './support';

const PLOTS = 500;
/** 20 MB of log, at under Jupyter's rate limit. Each process of the kernel is listed in a file. */
const CELLS = [
  `import os, time, joblib, psutil, matplotlib.pyplot as plt
squares = joblib.Parallel(n_jobs=2)(joblib.delayed(pow)(n, 2) for n in range(100))
kernel = psutil.Process()
with open(f"pids-{kernel.pid}", "w") as file:
    print(*(each.pid for each in [kernel, *kernel.children(recursive=True)]), file=file)
sum(squares)`,
  `figure, axes = plt.subplots(figsize=(1.5, 1)); axes.axis("off"); plt.close()
(line,) = axes.plot(squares)
for n in range(${PLOTS}):
    began = time.monotonic()
    print("".join(f"step {n:03}, batch {k:03}: {'.' * 79}\\n" for k in range(400)), end="", flush=True)
    line.set_ydata([(each * n) % 9801 for each in squares]); display(figure)
    time.sleep(max(0, began + 0.05 - time.monotonic()))`,
  '"finished"'
];

/** For each cell: the kind, size and digest of each output. */
function digests(server: Server, name: string): string[][] {
  return server.readNotebook(name).cells.map((cell: any) =>
    cell.outputs.map(({ output_type, name, text, data }: any) => {
      const content = text ? [text].flat().join('') : JSON.stringify(data);
      const digest = createHash('sha1').update(content).digest('hex');
      return `${name ?? output_type} ${content.length} ${digest}`;
    })
  );
}

function survivors(server: Server): string[] {
  const lists = fs.readdirSync(server.root).filter(each => /^pids-/.test(each));
  const pids = lists.map(each =>
    fs.readFileSync(path.join(server.root, each), 'utf8').trim().split(' ')
  );
  expect(pids.map(each => each.length > 2)).toEqual([true, true, true]);
  return pids.flat().filter(pid => {
    try {
      return !/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'));
    } catch {
      return false;
    }
  });
}

test('a page that is closed half way, and `run`, save what `jupyter execute` saves @long', async ({
  open,
  server
}) => {
  test.slow();
  const jupyter = (...words: string[]) =>
    promisify(execFile)('jupyter', words, {
      env: server.env,
      cwd: server.root,
      maxBuffer: 1e8
    });
  const notebook = await open(CELLS);
  server.writeNotebook('run.ipynb', CELLS);
  server.writeNotebook('stock.ipynb', CELLS);
  const others = (async () => {
    await jupyter('execute', '--inplace', 'stock.ipynb');
    await jupyter('vigil', 'run', '--fresh', 'run.ipynb');
  })();
  const shown = (from: NotebookPage) =>
    from.evaluate(panel => panel.model.cells.get(1).outputs.length);
  await notebook.runAll();
  await expect
    .poll(() => shown(notebook), { timeout: 0 })
    .toBeGreaterThan(PLOTS);
  await notebook.leave();
  await others;

  const expected = digests(server, 'stock.ipynb');
  expect(expected[1]).toHaveLength(2 * PLOTS);
  expect(digests(server, 'run.ipynb')).toEqual(expected);
  await expect
    .poll(() => digests(server, notebook.name), {
      timeout: 300_000,
      intervals: [2000]
    })
    .toEqual(expected);

  // A page that comes back and saves changes nothing.
  const back = await NotebookPage.open(notebook.page, server, notebook.name);
  await back.expectStates('done', 'done', 'done');
  await back.save();
  expect(digests(server, notebook.name)).toEqual(expected);

  await back.evaluate(panel => panel.sessionContext.shutdown());
  await expect.poll(() => survivors(server)).toEqual([]);
});
