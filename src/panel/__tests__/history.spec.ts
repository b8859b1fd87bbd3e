import { job } from '../../model/__tests__/records';
import type { IJob } from '../../model/types';
import type { IHistoryQuery } from '../../tokens';
import { History, MAX_ROWS, PAGE_SIZE } from '../history';

/** A history over jobs named 0 up to `server.count`, the highest newest. */
function over(count: number, filter = { text: '', states: '' }) {
  const server = { count, down: false };
  const history = new History(
    filter,
    async ({ before, limit }: IHistoryQuery) => {
      if (server.down) {
        throw new Error('down');
      }
      const top = Number(before ?? server.count);
      const jobs = Array.from({ length: Math.min(limit!, top) }, (_, index) =>
        job(String(top - 1 - index), 'done', { start: top - 1 - index })
      );
      return { jobs, next: top > limit! ? String(top - limit!) : null };
    }
  );
  const ids = (live: IJob[] = []) =>
    history.rows(live).ended.map(each => Number(each.id));
  return { server, history, ids };
}

const downFrom = (top: number, length: number) =>
  Array.from({ length }, (_, index) => top - index);

test('pages through 100,000 jobs in a bounded window with no gap', async () => {
  const { history, ids } = over(100_000);
  await history.refresh();
  for (let page = 1; page < 20; page++) {
    await Promise.all([history.older(), history.older()]);
  }
  await history.refresh();
  const top = 99_999 - 20 * PAGE_SIZE + MAX_ROWS;
  expect(ids([job('99999', 'done')])).toEqual(downFrom(top, MAX_ROWS));
  expect(history.trimmed).toBe(true);
});

test('new jobs join the rows, unless that would leave a gap', async () => {
  const { server, history, ids } = over(200);
  await history.refresh();
  server.count = 210;
  await history.refresh();
  expect(ids()).toEqual(downFrom(209, 60));
  server.count = 400;
  await history.refresh();
  await history.older();
  expect(ids()).toEqual(downFrom(399, 100));
});

test('a failed read keeps the rows and says why', async () => {
  const { server, history, ids } = over(60);
  await history.refresh();
  server.down = true;
  await history.older();
  expect([history.error, ids().length]).toEqual(['down', 50]);
  server.down = false;
  await history.older();
  expect([history.error, ids().length, history.hasOlder]).toEqual([
    null,
    60,
    false
  ]);
});

test('running jobs come first, then those in line, in their order', () => {
  const live = [
    job('late', 'queued', { start: 3 }),
    job('early', 'queued', { start: 2 }),
    job('now', 'running', { start: 1 })
  ];
  const { active } = over(0).history.rows(live);
  expect(active.map(each => each.id)).toEqual(['now', 'early', 'late']);
});

test('filters hold for live jobs too', () => {
  const live = [
    job('Train', 'error'),
    job('train2', 'done'),
    job('plot', 'error')
  ];
  const { history } = over(0, { text: 'tRAIN', states: 'error,died' });
  expect(history.rows(live).ended.map(each => each.id)).toEqual(['Train']);
});
