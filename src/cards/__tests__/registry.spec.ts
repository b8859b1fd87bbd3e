import { CardRegistry } from '../registry';

test('a name is taken until it is disposed of', () => {
  const registry = new CardRegistry();
  const first = registry.register('a', () => null);
  expect(() => registry.register('a', () => null)).toThrow('"a" is already');
  expect(registry.get('constructor')).toBeUndefined();
  first.dispose();
  expect(registry.names).toEqual([]);
});
