import { Batch } from '../batch';
import { BoundedMap } from '../boundedmap';
import { Timer } from '../timer';

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

test('a bounded map drops the entry that was set longest ago', () => {
  const map = new BoundedMap<string, number>(2);
  map.set('a', 1).set('b', 2).set('a', 3).set('c', 4);
  expect([...map]).toEqual([
    ['a', 3],
    ['c', 4]
  ]);
});

test('a timer fires once, at the time that was set last', async () => {
  const fire = jest.fn();
  const timer = new Timer(fire);
  timer.start(10);
  timer.start(100);
  await jest.advanceTimersByTimeAsync(99);
  expect([fire.mock.calls.length, timer.isPending]).toEqual([0, true]);
  await jest.advanceTimersByTimeAsync(60_000);
  expect([fire.mock.calls.length, timer.isPending]).toEqual([1, false]);
});

test.each(['stop', 'dispose'] as const)(
  'a timer does not fire after %s',
  async end => {
    const fire = jest.fn();
    const timer = new Timer(fire);
    timer.start(10);
    await jest.advanceTimersByTimeAsync(5);
    timer[end]();
    await jest.advanceTimersByTimeAsync(100);
    expect(fire).not.toHaveBeenCalled();
  }
);

test('a batch handles each item once: at once after a quiet spell, then every 100 ms', async () => {
  const batches: string[] = [];
  const batch = new Batch<string>(items => batches.push(items.join('')));
  [...'aba'].forEach(item => batch.add(item));
  await jest.advanceTimersByTimeAsync(1);
  batch.add('c');
  await jest.advanceTimersByTimeAsync(90);
  expect(batches).toEqual(['ab']);
  await jest.advanceTimersByTimeAsync(10);
  expect(batches).toEqual(['ab', 'c']);

  batch.add('d');
  batch.dispose();
  await jest.advanceTimersByTimeAsync(1000);
  expect(batches).toEqual(['ab', 'c']);
});
