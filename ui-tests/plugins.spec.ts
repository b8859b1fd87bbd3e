import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from './support';
import { buildExample } from './support/example';
import { button, PanelPage, withVigil } from './support/panel';

/** The exports of the examples in docs/reference/plugins.md, in the page. */
declare const docs: any;

test.describe('with the example extension', () => {
  let installed: string;
  test.beforeAll(({ server }) => {
    test.setTimeout(300_000);
    installed = path.join(
      server.env.JUPYTER_DATA_DIR,
      'labextensions',
      'vigil-example'
    );
    fs.cpSync(buildExample(), installed, { recursive: true });
  });
  test.afterAll(() => fs.rmSync(installed, { recursive: true, force: true }));

  const card = (name: string, props: string, buffers = '[]') => `import comm
heard = []
vigil = comm.create_comm(target_name="vigil", data={"version": 1})
vigil.on_msg(lambda message: heard.append(message["content"]["data"].get("event")))
vigil.send({"type": "card", "id": "c", "name": "${name}", "props": ${props}}, buffers=${buffers})`;

  test('cells are dedented and watched, and a card answers', async ({
    open,
    page
  }) => {
    const notebook = await open([
      card('choice', '{"question": "Go on?", "options": ["yes", "no"]}'),
      '# watch: x * 2\nx = 1',
      '    x = 5\n    if x:\n        x += 1',
      '# unwatch: x * 2\n# watch: heard[-1]'
    ]);
    await withVigil(page, vigil => {
      const sent: string[] = ((window as any).sent = []);
      vigil.addMiddleware({
        execute: (request: any, next: any) => (
          sent.push(request.content.code),
          next(request)
        )
      });
    });
    await notebook.runAll();
    await notebook.expectStates('done', 'done', 'done', 'done');
    await notebook.expectText(1, 'x * 2 = 2');
    await notebook.expectText(2, 'x * 2 = 12');
    expect(await page.evaluate('sent[2]')).toBe('x = 5\nif x:\n    x += 1');

    const panel = await PanelPage.show(page);
    await button(panel.cards, 'no').click();
    await expect
      .poll(() => notebook.inKernel('len(heard) and heard[-1]'))
      .toBe("{'choice': 'no'}");
    await notebook.run(3);
    await expect(notebook.cell(3)).toContainText(
      "heard[-1] = {'choice': 'no'}"
    );
  });

  test('the examples in the docs do what it says @long', async ({
    open,
    page
  }) => {
    const notebook = await open([
      card('upload', '{"file": "a.csv"}', '[b"abc"]'),
      'input("Overwrite a.csv? ")',
      '>>> import sys; print("out"); print("err", file=sys.stderr)',
      'random.random()',
      '%whoami'
    ]);
    const greeting = page.waitForEvent(
      'console',
      line => line.text() === 'Vigil API 1.1'
    );
    const language = await withVigil(page, async (vigil, kernel) => {
      const { jupyterapp } = window as any;
      jupyterapp.registerPlugin(docs.plugin);
      await jupyterapp.activatePlugin(docs.plugin.id);
      docs.neverOverwrite(vigil);
      docs.addUploadCard(vigil);
      for (const middleware of [docs.whoami, docs.tidy, docs.seeded]) {
        vigil.addMiddleware(middleware, { id: kernel.id });
      }
      return docs.languageOf(vigil, kernel.id);
    });
    await greeting;
    expect(language).toBe('python');
    expect(await page.evaluate('Object.keys(docs).length')).toBe(7);

    await notebook.runAll();
    await notebook.expectText(1, /'no'$/);
    await notebook.expectText(3, '0.8444218515250481');
    await notebook.expectText(2, 'out\n');
    await notebook.expectText(4, 'python3\n');
    const panel = await PanelPage.show(page);
    await expect(panel.cards).toHaveText('Keep a.csv (3 bytes)');
  });
});

test('middleware that throws is passed over, and each method can be wrapped @long', async ({
  open,
  page,
  server
}) => {
  const notebook = await open([
    'runs = globals().get("runs", 0) + 1',
    'handle = display("old", display_id=True); input()',
    'handle.update(runs)'
  ]);
  const logged: string[] = [];
  page.on('console', line => logged.push(line.text()));
  await withVigil(page, vigil => {
    vigil.addMiddleware({ execute: () => JSON.parse('before') });
    vigil.addMiddleware({
      execute: async (request: any, next: any) => {
        await new Promise(resolve => setTimeout(resolve, 20));
        await next(request);
        throw new Error('after');
      }
    });
  });
  await notebook.runAll();
  await page.locator('.jp-Stdin-input').press('Enter');
  await notebook.expectStates('done', 'done', 'done');
  await notebook.expectText(1, /^1/);
  await expect
    .poll(() => logged.filter(line => line.includes('passed over')).length)
    .toBeGreaterThanOrEqual(6);
  expect((await server.api('vigil/api/jobs')).jobs).toHaveLength(1);

  const result = await withVigil(page, async (vigil, kernel) => {
    const calls: string[] = [];
    const note = (name: string, go: boolean) => (next: any) => (
      calls.push(name),
      go && next()
    );
    const added = vigil.addMiddleware({
      complete: async (request: any, next: any) => {
        const reply = await next(request);
        reply.content.matches.push('extra');
        return reply;
      },
      inspect: (_: any, __: any, { reply }: any) =>
        reply({ status: 'ok', found: 'mine' }),
      interrupt: note('interrupt', true),
      restart: note('restart', false),
      shutdown: note('shutdown', false)
    });
    const { matches } = (
      await kernel.requestComplete({ code: 'handl', cursor_pos: 5 })
    ).content;
    const { found } = (
      await kernel.requestInspect({ code: 'x', cursor_pos: 1 })
    ).content;
    const { commands, serviceManager, shell } = (window as any).jupyterapp;
    await commands.execute('notebook:interrupt-kernel');
    await vigil.restart(kernel.id);
    await vigil.shutdown(kernel.id);
    await shell.currentWidget.sessionContext.session.shutdown();
    await serviceManager.sessions.shutdown(
      shell.currentWidget.sessionContext.session.id
    );
    await shell.currentWidget.sessionContext.shutdown();
    calls.push(shell.currentWidget.sessionContext.kernelDisplayName);
    added.dispose();
    const after = await kernel.requestComplete({
      code: 'handl',
      cursor_pos: 5
    });
    return { calls, matches, found, after: after.content.matches };
  });
  expect(result).toEqual({
    calls: [
      'interrupt',
      'restart',
      'shutdown',
      'shutdown',
      'shutdown',
      'shutdown',
      expect.stringContaining('Python')
    ],
    matches: ['handle', 'extra'],
    found: 'mine',
    after: ['handle']
  });

  const asked = await withVigil(page, async vigil => {
    let count = 0;
    vigil.addMiddleware({ shutdown: (next: any) => (count++, next()) });
    await (
      window as any
    ).jupyterapp.shell.currentWidget.sessionContext.shutdown();
    return count;
  });
  expect([asked, await server.api('api/kernels')]).toEqual([1, []]);
});

test('gives signals, frozen snapshots and the messages of all channels', async ({
  open,
  page
}) => {
  await open(['1']);
  const result = await withVigil(page, async (vigil, kernel) => {
    const states = new Set<string>();
    vigil.executionChanged.connect((_: any, { state }: any) =>
      states.add(state)
    );
    const done = new Promise(resolve =>
      vigil.jobChanged.connect(
        (_: any, job: any) => job.state === 'done' && resolve(job)
      )
    );
    const removed = new Promise(resolve =>
      vigil.kernelRemoved.connect((_: any, id: any) => resolve(id))
    );

    // A second connection to the kernel must not double IOPub.
    const { kernels } = (window as any).jupyterapp.serviceManager;
    await kernels.connectTo({ model: kernel.model }).info;
    const stream = vigil.messages(kernel, {
      type: ['input_request', 'stream', 'execute_reply']
    });
    const untilShutdown = vigil.messages(kernel.id, { channel: 'control' });
    const content = { code: 'print(input())', allow_stdin: true };
    const sent = await stream.send({
      channel: 'shell',
      type: 'execute_request',
      content
    });
    const children = vigil.messages(kernel, {
      parent: sent.header.msg_id,
      type: 'execute_reply'
    });
    const seen: string[] = [];
    for await (const { channel, header, content } of stream) {
      seen.push(`${channel} ${content.text ?? header.msg_type}`);
      if (channel === 'stdin') {
        await stream.send({
          channel,
          type: 'input_reply',
          content: { value: 'hi' },
          parent: header
        });
      }
      if (seen.length === 3) {
        break;
      }
    }
    await done;
    const [job] = vigil.jobs;
    const outputs = await vigil.outputs(job.executions[0].id);
    await vigil.shutdown(kernel.id);
    const rest: string[] = [];
    for (const ending of [untilShutdown, children]) {
      for await (const { header } of ending) {
        rest.push(header.msg_type);
      }
    }
    const absent = vigil.messages('absent')[Symbol.asyncIterator]();
    return {
      seen: seen.sort(),
      ended: stream.isDisposed,
      last: rest.at(-1),
      states: ['input', 'done'].filter(state => states.has(state)),
      printed: outputs.at(-1).text,
      frozen: [vigil, job, job.executions[0]].every(Object.isFrozen),
      plain: Object.getPrototypeOf(vigil) === Object.prototype,
      removed: (await removed) === kernel.id,
      unknown: await absent.next().catch(String)
    };
  });
  expect(result).toEqual({
    seen: ['iopub hi\n', 'shell execute_reply', 'stdin input_request'],
    ended: true,
    last: 'execute_reply',
    states: ['input', 'done'],
    printed: expect.stringContaining('hi\n'),
    frozen: true,
    plain: true,
    removed: true,
    unknown: 'Error: There is no kernel with the id "absent".'
  });
});
