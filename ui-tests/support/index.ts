/**
 * Galata on a real server per worker, with nothing mocked. Choose the server at
 * the top of a file: `test.use({ halves: 'page', serverArgs: '--Vigil.x=1' })`.
 */
// Galata's index also loads its benchmark charts, which takes each worker seconds.
import { test as galataTest } from '@jupyterlab/galata/lib/fixtures';
import { galata } from '@jupyterlab/galata/lib/galata';
import { type ConsoleMessage, expect } from '@playwright/test';
import { KeptPage } from './keptpage';
import type { NotebookPage } from './notebook';
import { type CellSpec, type IServerOptions, Server } from './server';

export { expect };
export * from './cells';
export { NotebookPage, textOf } from './notebook';
export { StallingProxy } from './proxy';
export { type CellSpec, Server } from './server';

interface IFixtures {
  /** Writes a notebook with a new name, opens it and waits for its kernel. */
  open(cells: CellSpec[], fields?: object): Promise<NotebookPage>;
  /** For tests that start with `open`, and change nothing in the page but notebooks and settings. */
  sharesPage: boolean;
  cleanServer: void;
}

/** What `src/compat/` and `src/server/validate.ts` log. Either fails any test. */
const MISMATCH = /Vigil relies on|The server sent malformed data/;

let notebooks = 0;

export const test = galataTest.extend<
  IFixtures,
  IServerOptions & { server: Server; kept: KeptPage }
>({
  app: [
    process.env.VIGIL_APP === 'notebook' ? 'notebook' : 'lab',
    { option: true, scope: 'worker' }
  ],
  halves: ['both', { option: true, scope: 'worker' }],
  lean: [false, { option: true, scope: 'worker' }],
  serverArgs: ['', { option: true, scope: 'worker' }],
  serverEnv: ['{}', { option: true, scope: 'worker' }],
  sharesPage: [false, { option: true }],
  server: [
    async ({ app, halves, lean, serverArgs, serverEnv }, provide) => {
      const server = await Server.start({
        app,
        halves,
        lean,
        serverArgs,
        serverEnv
      });
      await provide(server);
      await server.stop();
    },
    { scope: 'worker', timeout: 120_000 }
  ],
  kept: [
    async ({ browser, server }, provide) => {
      const kept = new KeptPage(browser, server);
      await provide(kept);
      await kept.drop();
    },
    { scope: 'worker' }
  ],
  baseURL: ({ server }, provide) => provide(server.url),
  cleanServer: [
    async ({ server }, provide, info) => {
      server.log = '';
      await provide();
      if (info.status !== info.expectedStatus) {
        await info.attach('server log', { body: server.log });
      }
      await server.reset();
    },
    { auto: true }
  ],
  context: async ({ app, kept, sharesPage }, provide, info) => {
    const file = sharesPage && app === 'lab' ? info.file : null;
    const context = await kept.take(file);
    if (!context.pages().length) {
      await context.newPage();
    }
    const mismatches: string[] = [];
    const onConsole = (message: ConsoleMessage) => {
      if (MISMATCH.test(message.text())) {
        mismatches.push(message.text());
      }
    };
    context.on('console', onConsole);
    await provide(context);
    context.off('console', onConsole);
    await kept.release(info.status === 'passed');
    expect(mismatches).toEqual([]);
  },
  page: ({ context, server, waitForApplication }, provide) =>
    provide(
      galata.addHelpersToPage(
        context.pages()[0],
        server.url,
        waitForApplication
      )
    ),
  open: ({ context, kept, server }, provide) =>
    provide(async (cells, fields) => {
      const name = `notebook-${++notebooks}.ipynb`;
      server.writeNotebook(name, cells, fields);
      // Galata's own `goto` waits for a launcher, which a notebook replaces.
      const notebook = await kept.open(context.pages()[0], name);
      await notebook.idle();
      return notebook;
    })
});
