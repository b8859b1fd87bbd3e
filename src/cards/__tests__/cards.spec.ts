import { LocalCards } from '../local';
import { CardRegistry } from '../registry';
import { formatValue } from '../value';

test('a name is taken until it is disposed of', () => {
  const registry = new CardRegistry();
  const first = registry.register('a', () => null);
  expect(() => registry.register('a', () => null)).toThrow('"a" is already');
  expect(registry.get('constructor')).toBeUndefined();
  first.dispose();
  expect(registry.names).toEqual([]);
});

test("a card's history is bounded, and spans the whole run", async () => {
  const cards = new LocalCards();
  cards.create('job', 'card', 'metrics', () => undefined);
  cards.update('card', { title: 'Training' }, []);
  for (let step = 0; step < 5000; step++) {
    cards.update('card', { step, loss: -step - 1 }, []);
  }
  const [{ props, history }] = await cards.list('job');
  expect(props).toEqual({ title: 'Training', step: 4999, loss: -5000 });
  expect(Object.keys(history)).toEqual(['loss']);
  expect(history.loss.length).toBeLessThanOrEqual(1000);
  expect([history.loss[0], history.loss.at(-1)]).toEqual([
    [0, -1],
    [4999, -5000]
  ]);
});

test.each([
  [0.123456, '0.1235'],
  [-0.00001234, '-1.23e-5'],
  [123456.7, '123457'],
  [1234567, '1234567'],
  [null, ''],
  [false, 'false'],
  [{ a: [1] }, '{"a":[1]}']
])('%j reads %s', (value, text) => expect(formatValue(value)).toBe(text));
