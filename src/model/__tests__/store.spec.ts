import { Store } from '../store';
import type { IJob, IKernel, IStatus } from '../types';
import { at, job } from './records';

const kernel = (id: string, state = 'idle') => ({ id, state }) as IKernel;
const ids = (records: readonly { id: string }[]) => records.map(({ id }) => id);

function load(store: Store, status: Partial<IStatus>) {
  const empty = { kernels: [], jobs: [], notices: [], now: at(0) };
  store.apply({ seq: 1, type: 'snapshot', status: { ...empty, ...status } });
}

function put(store: Store, { executions, ...summary }: IJob) {
  store.apply({ seq: 1, type: 'job', job: summary });
  executions.forEach(execution =>
    store.apply({ seq: 1, type: 'execution', execution })
  );
}

test('a snapshot replaces everything, and keeps the newest job first', () => {
  const store = new Store();
  load(store, {
    kernels: [kernel('old')],
    jobs: [job('old', 'running')],
    notices: ['old']
  });
  const jobs = [job('b', 'running'), job('a', 'done')];
  load(store, { kernels: [kernel('k')], jobs, notices: ['Disk full'] });
  expect(store.jobs).toEqual(jobs);
  expect(ids(store.kernels)).toEqual(['k']);
  expect(store.notices).toEqual(['Disk full']);
  expect([store.pathOf('a'), store.pathOf('old')]).toEqual([
    'dir/a.ipynb',
    null
  ]);
});

test('a change replaces a record in its place, and leaves the old one as it was', () => {
  const store = new Store();
  put(store, job('a', 'queued', { cells: ['queued', 'queued'] }));
  put(store, job('b', 'queued'));
  const [other, before] = store.jobs;
  put(store, job('a', 'running'));
  const states = (each: IJob) =>
    [each, ...each.executions].map(({ state }) => state);
  expect(ids(store.jobs)).toEqual(['b', 'a']);
  expect(states(store.job('a')!)).toEqual(['running', 'running', 'queued']);
  expect(states(before)).toEqual(['queued', 'queued', 'queued']);
  expect(store.job('b')).toBe(other);
});

test('keeps every active job, and the 50 that ended last', () => {
  const store = new Store();
  put(store, job('active', 'running'));
  put(store, job('long', 'done', { length: 1000 }));
  for (let start = 1; start <= 60; start++) {
    put(store, job(`short-${start}`, 'done', { start }));
  }
  expect(store.jobs).toHaveLength(51);
  expect(ids(store.jobs).slice(-3)).toEqual(['short-12', 'long', 'active']);

  store.apply({ seq: 2, type: 'history_cleared' });
  expect(ids(store.jobs)).toEqual(['active']);
});

test('adds, replaces and removes kernels', () => {
  const store = new Store();
  for (const each of [kernel('a'), kernel('b'), kernel('a', 'busy')]) {
    store.apply({ seq: 1, type: 'kernel', kernel: each });
  }
  store.apply({ seq: 2, type: 'kernel_removed', kernel_id: 'b' });
  expect(store.kernels).toEqual([kernel('a', 'busy')]);
  expect(store.kernel('b')).toBeUndefined();
});

test('emits after it has changed, also for an execution of a job that it no longer keeps', () => {
  const store = new Store();
  const events: unknown[] = [];
  store.executionChanged.connect((_, { id }) => events.push(id));
  store.changed.connect((_, { type }) =>
    events.push([type, store.jobs.length])
  );
  load(store, { jobs: [job('a', 'done')] });
  const [execution] = job('dropped', 'done').executions;
  store.apply({ seq: 2, type: 'execution', execution });
  expect(events).toEqual([
    'a-0',
    ['snapshot', 1],
    'dropped-0',
    ['execution', 1]
  ]);
});

test('keeps time by the server’s clock', () => {
  const clock = jest.spyOn(Date, 'now').mockReturnValue(5000);
  const store = new Store();
  load(store, { now: at(100) });
  clock.mockReturnValue(7000);
  expect(store.now()).toBe(102_000);
  clock.mockRestore();
});
