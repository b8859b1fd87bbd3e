import { Store } from '../../model/store';
import { LocalCards } from '../cards';

test("a card's history is bounded, and spans the whole run", () => {
  const cards = new LocalCards(new Store());
  cards.create('job', 'card', 'metrics', () => undefined);
  cards.update('card', { title: 'Training' }, []);
  for (let step = 0; step < 5000; step++) {
    cards.update('card', { step, loss: -step - 1 }, []);
  }
  const [{ props, history }] = cards.list('job');
  expect(props).toEqual({ title: 'Training', step: 4999, loss: -5000 });
  expect(Object.keys(history)).toEqual(['loss']);
  expect(history.loss.length).toBeLessThanOrEqual(1000);
  expect([history.loss[0], history.loss.at(-1)]).toEqual([
    [0, -1],
    [4999, -5000]
  ]);
});

test('an update with no step goes on from the last step', () => {
  const cards = new LocalCards(new Store());
  cards.create('job', 'card', 'metrics', () => undefined);
  cards.update('card', { step: 100, loss: 3 }, []);
  cards.update('card', { loss: 2, score: 7 }, []);
  const [{ history }] = cards.list('job');
  expect(history).toEqual({
    loss: [
      [100, 3],
      [101, 2]
    ],
    score: [[100, 7]]
  });
});
