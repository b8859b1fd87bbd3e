import { at, job, trans } from '../../model/__tests__/records';
import {
  describe,
  describeAway,
  describeCell,
  NotificationFilter
} from '../notifications';
import { statusText } from '../statusitem';
import { tabState } from '../tabs';

test('a long job is announced once; a short, skipped or old one never', () => {
  const filter = new NotificationFilter(50_000);
  const jobs = [
    job('long', 'done', { start: 100, length: 10 }),
    job('short', 'error', { start: 100, length: 9.9 }),
    job('skipped', 'skipped', { start: 100, length: 60 }),
    job('old', 'error', { start: 0, length: 20 }),
    job('going', 'running')
  ];
  expect(filter.take(jobs, 200_000, 10).due).toEqual([jobs[0]]);
  expect(filter.take(jobs, 200_000, 10).due).toEqual([]);
});

test('a prompt is announced once its job has become long', () => {
  const filter = new NotificationFilter(0);
  const jobs = [job('asks', 'input')];
  expect(filter.take(jobs, 4000, 10)).toEqual({ due: [], recheck: 6 });
  expect(filter.take(jobs, 10_000, 10)).toEqual({ due: jobs, recheck: null });
  expect(filter.take(jobs, 11_000, 10).due).toEqual([]);
});

test('a notification names the notebook and the failed cell, and fits a toast', () => {
  const failed = job('a', 'error', { cells: ['done', 'error', 'skipped'] });
  const done = job('b', 'done', { length: 94 });
  expect(describe(failed, [], trans)).toBe(
    "dir/a.ipynb: Error in cell 2 of 3 (step(1)). KeyError: 'absent'"
  );
  expect(describe(done, [], trans)).toBe('dir/b.ipynb: Done after 1m 34s');
  expect(describeAway([done, failed], [], trans)).toBe(
    'While you were away, 2 jobs ended: dir/a.ipynb (Error), dir/b.ipynb (Done)'
  );
  expect(describeAway(Array(50).fill(done), [], trans)).toHaveLength(140);
});

test('a toast keeps what sets a run apart, and names its result', () => {
  const path = `${'deep/'.repeat(20)}train.ipynb`;
  const runs = [0.1, 0.2].map(rate => ({
    ...job(String(rate), 'done', { path }),
    parameters: { data: 'x'.repeat(60), rate },
    output: `out/${rate}.ipynb`
  }));
  expect(describe(runs[1], runs, trans)).toMatch(
    /^train.ipynb \(rate = 0.2, .*: Done after 1s. Result: out\/0.2.ipynb$/
  );
  expect(
    tabState([{ ...runs[0], state: 'error' }], 'out/0.1.ipynb', 'other')
  ).toBe('error');
  expect(
    tabState([{ ...runs[0], state: 'running' }], path, 'other')
  ).toBeNull();
});

test('a cell that was asked about is announced once, however short', () => {
  const going = job('a', 'running', { cells: ['done', 'running'] });
  const execution = { ...going.executions[0], notify: true, ended_at: at(1) };
  const asked = { ...going, executions: [execution, going.executions[1]] };
  const filter = new NotificationFilter(0);
  const [cell] = filter.takeAsked([asked]);
  expect(describeCell(cell, [], trans)).toBe(
    'dir/a.ipynb: cell 1 of 2 (step(0)): Done'
  );
  expect(filter.takeAsked([asked])).toEqual([]);
  expect(new NotificationFilter(2000).takeAsked([asked])).toEqual([]);
});

test('the status bar counts cells', () => {
  const jobs = [
    job('a', 'running', { cells: ['done', 'running', 'queued', 'queued'] }),
    job('b', 'input')
  ];
  expect(statusText([], 'online', trans)).toBe('0 running');
  expect(statusText(jobs, 'online', trans)).toBe(
    '1 running · 1 waiting for input · 2 queued'
  );
  expect(statusText(jobs, 'offline', trans)).toBe('Vigil is offline');
});

test('a tab shows a run, or the failure of the last one on its kernel', () => {
  const of = (...states: Parameters<typeof job>[1][]) =>
    states.map(state => job(state, state, { path: 'n' }));
  expect(tabState(of('queued', 'running', 'error'), 'n', 'k')).toBe('running');
  expect(tabState(of('queued'), 'n', 'k')).toBe('queued');
  const betweenCells = job('a', 'queued', { cells: ['done', 'queued'] });
  expect(tabState([betweenCells], 'dir/a.ipynb', 'k')).toBe('running');
  expect(tabState(of('skipped', 'error'), 'n', 'k')).toBe('error');
  expect(tabState(of('done', 'error'), 'n', 'k')).toBeNull();
  expect(tabState(of('error'), 'n', 'another kernel')).toBeNull();
  expect(tabState(of('running'), 'another path', 'k')).toBeNull();
});
