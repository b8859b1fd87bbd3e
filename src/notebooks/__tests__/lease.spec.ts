import { Signal } from '@lumino/signaling';
import { Settings } from '../../model/settings';
import { Lease, PAGE_ID } from '../lease';

const settle = (milliseconds = 0) =>
  jest.advanceTimersByTimeAsync(milliseconds);

/** A lease on a notebook of one cell, whose file has the hash `loaded`. */
async function open() {
  const sent: any[] = [];
  const stream = {
    connection: 'online',
    holdsLeases: true,
    received: new Signal<unknown, object>({}),
    connectionChanged: new Signal<unknown, void>({}),
    reconnect: jest.fn(),
    expectAnswer: jest.fn(),
    send: (message: object) =>
      stream.connection === 'online' && sent.push(message) > 0
  };
  let source = 'x = 1';
  const model = {
    dirty: false,
    contentChanged: new Signal<unknown, void>({}),
    stateChanged: new Signal<unknown, void>({}),
    sharedModel: {
      cells: [{ cell_type: 'code', getId: () => 'c', getSource: () => source }]
    }
  };
  const write = jest.fn(
    async () => void (context.contentsModel = { hash: 'saved' })
  );
  const context: any = {
    model,
    path: 'a.ipynb',
    contentsModel: { hash: 'loaded' },
    ready: Promise.resolve(),
    pathChanged: new Signal({}),
    save: write,
    revert: async () => undefined,
    _finishSaveAs: write,
    _updateContentsModel: (file: object) => (context.contentsModel = file)
  };
  const confirm = jest.fn();
  const cells = {
    attach: jest.fn(() => false),
    claim: jest.fn(),
    edit: jest.fn(),
    flush: jest.fn(),
    shown: () => ['e'],
    beginSave: () => () => ({ revisions: { e: 3 }, unseen: [] }),
    targets: () => ({ cells: { e: null }, confirm }),
    reset: jest.fn()
  };
  const file = { mark: () => () => undefined, catchUp: jest.fn() };
  const lease = new Lease(
    context,
    stream as any,
    cells,
    file as any,
    new Settings()
  );
  await settle();

  const lastOpen = () => sent.findLast(({ type }) => type === 'open');
  const receive = (message: object) =>
    stream.received.emit({ doc: lastOpen().doc, ...message });
  return {
    lease,
    context,
    stream,
    cells,
    file,
    sent,
    write,
    confirm,
    receive,
    types: () => sent.map(({ type }) => type),
    answer: (fields = {}) =>
      receive({
        type: 'opened',
        ref: lastOpen().ref,
        executions: [],
        adopt: null,
        ...fields
      }),
    connect(connection: string) {
      stream.connection = connection;
      stream.connectionChanged.emit();
    },
    async type(text: string) {
      source = text;
      model.dirty = true;
      model.stateChanged.emit();
      model.contentChanged.emit();
      await settle(100);
    }
  };
}

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

it('opens once the notebook is ready, and again after a rename or the server’s write', async () => {
  const { context, sent, receive } = await open();
  context.path = 'b.ipynb';
  context.pathChanged.emit();
  receive({ type: 'written' });
  const common = {
    type: 'open',
    doc: sent[0].doc,
    page: PAGE_ID,
    hash: 'loaded',
    saving: false
  };
  expect(sent).toMatchObject(
    ['a', 'b', 'b'].map((name, n) => ({
      ...common,
      path: `${name}.ipynb`,
      ref: n + 1
    }))
  );
});

it('ignores an outdated answer, and messages about other notebooks', async () => {
  const { cells, receive, answer } = await open();
  answer({ ref: 0 });
  answer({ doc: 'other' });
  receive({ type: 'claim', doc: 'other' });
  expect(cells.attach).not.toHaveBeenCalled();
  expect(cells.claim).not.toHaveBeenCalled();
  answer();
  answer();
  expect(cells.attach.mock.calls).toEqual([
    [[], true],
    [[], false]
  ]);
});

it('adopts the server’s write only once the cells have its output', async () => {
  const { cells, context, answer, types } = await open();
  cells.attach.mockReturnValueOnce(true);
  answer({ adopt: 'written' });
  expect([context.contentsModel.hash, types()]).toEqual([
    'loaded',
    ['open', 'open']
  ]);
  answer({ adopt: 'written' });
  expect(context.contentsModel.hash).toBe('written');
});

it('does not adopt a hash that a save has overtaken', async () => {
  const { context, answer } = await open();
  context.contentsModel = { hash: 'newer' };
  answer({ adopt: 'written' });
  expect(context.contentsModel.hash).toBe('newer');
});

it('catches up before a save, and reports what the save holds', async () => {
  const { cells, confirm, context, sent, write, answer } = await open();
  const saved = context.save();
  await settle(500);
  expect(sent.at(-1)).toMatchObject({ type: 'open', saving: true });
  expect(write).not.toHaveBeenCalled();
  answer();
  await saved;
  expect(cells.flush.mock.invocationCallOrder[0]).toBeLessThan(
    write.mock.invocationCallOrder[0]
  );
  expect(sent.at(-1)).toMatchObject({
    type: 'saved',
    revisions: { e: 3 },
    homes: { e: null },
    hash: 'saved'
  });
  expect(confirm).toHaveBeenCalled();
});

it.each(['save', '_finishSaveAs'])(
  'in %s, expects an answer within 3 s, and goes ahead after 8 s',
  async method => {
    const { context, stream, write } = await open();
    void context[method]();
    await settle(7900);
    expect(stream.expectAnswer.mock.calls).toEqual([[3000]]);
    expect(write).not.toHaveBeenCalled();
    await settle(200);
    expect(write).toHaveBeenCalledTimes(1);
  }
);

it('reads the file in place of asking, where the event stream is blocked', async () => {
  const { confirm, context, file, stream, write, connect } = await open();
  stream.holdsLeases = false;
  connect('blocked');
  await context.save();
  expect(file.catchUp.mock.invocationCallOrder[0]).toBeLessThan(
    write.mock.invocationCallOrder[0]
  );
  expect(confirm).not.toHaveBeenCalled();
});

it('reports when unsaved edits begin and end, not each one', async () => {
  const { sent, type } = await open();
  for (const text of ['x = 2', 'x = 3', 'x = 1']) {
    await type(text);
  }
  expect(sent.slice(1).map(({ edited }) => edited)).toEqual([true, false]);
});

it('sends what happened offline once it is back', async () => {
  const { lease, connect, type, types } = await open();
  connect('offline');
  lease.clear('e');
  await type('x = 2');
  connect('online');
  expect(types()).toEqual(['open', 'clear', 'open', 'edited']);
});

it('repeats an agent’s edit only on the same file, with no edits of the user’s', async () => {
  const { cells, context, receive, type } = await open();
  const edit = { op: 'delete', index: 0 };
  receive({ type: 'edit', edit, bases: ['other'], hash: 'first' });
  receive({ type: 'edit', edit, bases: ['loaded'], hash: 'second' });
  await type('x = 2');
  receive({ type: 'edit', edit, bases: ['second'], hash: 'third' });
  expect(cells.edit.mock.calls).toEqual([[edit]]);
  expect(context.contentsModel.hash).toBe('second');
});

it('discards the old lease on a revert, and takes a new one', async () => {
  const { cells, context, sent } = await open();
  await context.revert();
  expect(sent.slice(1)).toMatchObject([
    { type: 'close', doc: sent[0].doc, discard: true },
    { type: 'open' }
  ]);
  expect(sent[2].doc).not.toBe(sent[0].doc);
  expect(cells.reset).toHaveBeenCalled();
});

it('takes a revert during a save for the answer to a conflict, which saves and discards nothing', async () => {
  const { context, sent, write, answer } = await open();
  write.mockImplementationOnce(() => context.revert());
  const saved = context.save();
  await settle();
  answer();
  await saved;
  expect(sent.slice(2)).toMatchObject([
    { type: 'close', discard: false, shown: ['e'] },
    { type: 'open' }
  ]);
});

it.each([false, true])(
  'closes when disposed, and discards if dirty: %s',
  async isDirty => {
    const { lease, sent, connect, type } = await open();
    if (isDirty) {
      await type('x = 2');
    }
    lease.dispose();
    connect('online');
    expect(sent.at(-1)).toMatchObject({ type: 'close', discard: isDirty });
  }
);
