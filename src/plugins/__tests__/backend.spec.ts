import { Signal } from '@lumino/signaling';
import { job, trans } from '../../model/__tests__/records';
import { Store } from '../../model/store';
import { chooseBackend } from '../backend';

/** A backend over a server whose REST calls are recorded, with the stream still connecting. */
function connecting() {
  const stream = {
    connection: 'connecting',
    connectionChanged: new Signal<unknown, void>({})
  };
  const rest = {
    cancelJob: jest.fn(),
    jobs: jest.fn(),
    cards: jest.fn(async () => [])
  };
  const store = new Store();
  const manager = { running: () => [], runningChanged: new Signal({}) };
  const services = { kernels: manager, sessions: manager };
  const backend = chooseBackend(
    { rest, store, stream } as any,
    services as any,
    trans
  );
  const become = (connection: string) => {
    stream.connection = connection;
    stream.connectionChanged.emit();
  };
  return { backend, rest, store, become };
}

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

test.each([
  ['online', 'online'],
  ['offline', 'offline'],
  ['blocked', 'online'],
  ['forbidden', 'local'],
  ['missing', 'local']
])('with the stream %s, the backend is %s', async (connection, link) => {
  const { backend, rest, store, become } = connecting();
  const isServer = link !== 'local';
  const run = {
    state: 'queued',
    execution: job('a', 'queued').executions[0],
    future: { msg: { metadata: {} } },
    changed: new Signal<unknown, void>({}),
    update: () => run.changed.emit()
  };
  const onRecord = jest.fn();
  backend.onRecord(onRecord, {});
  backend.track({ run, kernel: { id: 'k' }, path: 'a.ipynb' } as any);
  const commServices = backend.commServices();

  become(connection);
  await backend.cancelJob('other');
  await backend.history({});
  await backend.cards('a');
  await jest.advanceTimersByTimeAsync(100);
  store.apply({ seq: 1, type: 'execution', execution: run.execution });

  expect([backend.link, backend.keepsOutputs]).toEqual([link, isServer]);
  for (const call of [...Object.values(rest), onRecord]) {
    expect(call).toHaveBeenCalledTimes(Number(isServer));
  }
  expect(store.jobs.map(({ id }) => id)).toEqual(isServer ? [] : ['a']);
  expect((await commServices) === null).toBe(connection !== 'missing');
});
