/**
 * Closes, reloads, stalls and renames at random over running jobs, then checks
 * every line. SOAK_SEED and SOAK_STEPS change the run.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { type BrowserContext, expect, test } from '@playwright/test';
import { Gate } from '../../ui-tests/support/cells';
import { NotebookPage, textOf } from '../../ui-tests/support/notebook';
import { StallingProxy } from '../../ui-tests/support/proxy';
import { seeded } from '../../ui-tests/support/random';
import { Server } from '../../ui-tests/support/server';

const SEED = Number(process.env.SOAK_SEED ?? 1);
const STEPS = Number(process.env.SOAK_STEPS ?? 200);
const STEPS_PER_JOB = 20;
const LEASE = 4;

/** Prints numbered lines until the gate opens, and gives their count. */
function counter(gate: Gate): string {
  return `import time\nn = 0\nwhile not ${gate.isOpen}:\n    print(n, flush=True); n += 1; time.sleep(0.05)\nn`;
}

function lines(count: number): string {
  return Array.from({ length: count }, (_, n) => `${n}\n`).join('');
}

/** One person, who keeps leaving one notebook. */
class User {
  constructor(
    private _context: BrowserContext,
    private _server: Server,
    private _proxy: StallingProxy,
    private _random: () => number,
    public name: string
  ) {}

  notebook!: NotebookPage;

  async open(): Promise<void> {
    const page = await this._context.newPage();
    const options = { url: this._proxy.url, workspace: `w${this._visits++}` };
    this.notebook = await NotebookPage.open(
      page,
      this._server,
      this.name,
      options
    );
  }

  readonly steps: Record<string, () => Promise<void>> = {
    'close the browser': async () => {
      await this.notebook.page.close();
      await sleep(this._random() * 1500);
      await this.open();
    },
    'save and close the tab': async () => {
      await this.notebook.save();
      await this.notebook.evaluate(panel => panel.dispose());
      await sleep(this._random() * 1500);
      await this.notebook.command('docmanager:open', { path: this.name });
      await this.notebook.loaded();
    },
    reload: async () => {
      const page = this.notebook.page;
      await NotebookPage.open(page, this._server, this.name, {
        url: this._proxy.url,
        workspace: `w${this._visits++}`
      });
    },
    stall: async () => {
      this._proxy.stall();
      await sleep(this._random() * LEASE * 1600);
      this._proxy.resume();
    },
    rename: async () => {
      this.name = `renamed-${this._random().toFixed(8).slice(2)}.ipynb`;
      await this.notebook.evaluate(
        (panel, name) => panel.context.rename(name),
        this.name
      );
      // Until the session follows, a new page would start a second kernel.
      await expect
        .poll(async () =>
          (await this._server.api('api/sessions')).map((each: any) => each.path)
        )
        .toContain(this.name);
    }
  };

  private _visits = 0;
}

test(`${STEPS} closes, reloads, stalls and renames lose and double no line`, async ({
  context
}) => {
  const server = await Server.start({
    serverArgs: `--Vigil.lease_timeout=${LEASE} --ServerApp.websocket_ping_interval=2 --ServerApp.websocket_ping_timeout=2`
  });
  const proxy = await StallingProxy.start(server);
  const random = seeded(SEED);
  const gates = Array.from(
    { length: Math.ceil(STEPS / STEPS_PER_JOB) },
    () => new Gate(server)
  );
  const user = new User(context, server, proxy, random, 'soak.ipynb');
  const tally: Record<string, number> = { lines: 0 };
  try {
    server.writeNotebook(user.name, gates.map(counter));
    await user.open();
    await user.notebook.idle();
    const results: string[] = [];
    for (const [cell, gate] of gates.entries()) {
      await user.notebook.run(cell);
      await user.notebook.expectText(cell, /^0\n/);
      let seen = 0;
      for (
        let step = cell * STEPS_PER_JOB;
        step < Math.min(STEPS, (cell + 1) * STEPS_PER_JOB);
        step++
      ) {
        const steps = Object.entries(user.steps);
        const [name, take] = steps[Math.floor(random() * steps.length)];
        tally[name] = (tally[name] ?? 0) + 1;
        await test.step(
          `${step}: ${name}`,
          async () => {
            await take();
            const count = async () =>
              (await user.notebook.text(cell)).split('\n').length - 1;
            await expect.poll(count).toBeGreaterThan(seen + 2);
            const text = await user.notebook.text(cell);
            seen = text.split('\n').length - 1;
            expect(text.slice(0, text.lastIndexOf('\n') + 1)).toBe(lines(seen));
          },
          { timeout: 180_000 }
        );
      }
      gate.open();
      await user.notebook.expectState(cell, 'done');
      const count = Number((await user.notebook.text(cell)).split('\n').at(-1));
      results.push(lines(count) + count);
      tally.lines += count;
      expect(
        await Promise.all(results.map((_, index) => user.notebook.text(index)))
      ).toEqual(results);
    }
    await user.notebook.page.close();
    await expect
      .poll(() =>
        server
          .readNotebook(user.name)
          .cells.map((cell: any) => textOf(cell.outputs))
      )
      .toEqual(results);
    console.table(tally);
  } catch (error) {
    console.log(server.log.slice(-5000));
    throw error;
  } finally {
    proxy.stop();
    await server.stop();
  }
});
