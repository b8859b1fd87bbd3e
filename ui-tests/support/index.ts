/**
 * Galata on a real server per worker, with nothing mocked. Choose the server at
 * the top of a file: `test.use({ halves: 'page', serverArgs: '--Vigil.x=1' })`.
 */
import { test as galata } from '@jupyterlab/galata';
import { NotebookPage } from './notebook';
import { type CellSpec, type IServerOptions, Server } from './server';

export { expect } from '@playwright/test';
export * from './cells';
export { NotebookPage, textOf } from './notebook';
export { StallingProxy } from './proxy';
export { type CellSpec, Server } from './server';

interface IFixtures {
  /** Writes a notebook with a new name, opens it and waits for its kernel. */
  open(cells: CellSpec[], fields?: object): Promise<NotebookPage>;
  cleanServer: void;
}

let notebooks = 0;

export const test = galata.extend<
  IFixtures,
  IServerOptions & { server: Server }
>({
  app: [
    process.env.VIGIL_APP === 'notebook' ? 'notebook' : 'lab',
    { option: true, scope: 'worker' }
  ],
  halves: ['both', { option: true, scope: 'worker' }],
  serverArgs: ['', { option: true, scope: 'worker' }],
  server: [
    async ({ app, halves, serverArgs }, provide) => {
      const server = await Server.start({ app, halves, serverArgs });
      await provide(server);
      await server.stop();
    },
    { scope: 'worker', timeout: 120_000 }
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
  open: ({ page, server }, provide) =>
    provide(async (cells, fields) => {
      const name = `notebook-${++notebooks}.ipynb`;
      server.writeNotebook(name, cells, fields);
      // Galata's own `goto` waits for a launcher, which a notebook replaces.
      const tab = page.context().pages()[0];
      const notebook = await NotebookPage.open(tab, server, name);
      await notebook.idle();
      return notebook;
    }),

  autoGoto: false,
  kernels: null,
  mockConfig: false,
  mockSettings: false,
  mockState: false,
  mockUser: false,
  sessions: null,
  terminals: null,
  tmpPath: ''
});
