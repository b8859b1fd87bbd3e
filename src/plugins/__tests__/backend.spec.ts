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
  ['online', true, true],
  ['offline', true, true],
  ['blocked', true, true],
  ['forbidden', false, true],
  ['missing', false, false]
])(
  '%s: the server tracks runs: %s, and is installed: %s',
  async (connection, hasServer, isInstalled) => {
    const { backend, rest, store, become } = connecting();
    const run = {
      state: 'queued',
      execution: job('a', 'queued').executions[0],
      future: { msg: { metadata: {} } },
      changed: new Signal<unknown, void>({}),
      update: () => run.changed.emit()
    };
    backend.track({ run, kernel: { id: 'k' }, path: 'a.ipynb' } as any);
    const commServices = backend.commServices();

    become(connection);
    await backend.cancelJob('other');
    await backend.history({});
    await backend.cards.list('a');
    await jest.advanceTimersByTimeAsync(100);

    expect([backend.hasServer, backend.isServerInstalled]).toEqual([
      hasServer,
      isInstalled
    ]);
    expect(Object.values(rest).map(call => call.mock.calls.length > 0)).toEqual(
      [hasServer, isInstalled, isInstalled]
    );
    expect(store.jobs.map(({ id }) => id)).toEqual(hasServer ? [] : ['a']);
    expect((await commServices) === null).toBe(isInstalled);
  }
);
