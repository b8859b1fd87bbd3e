import vectors from '../../../vectors/titles.json';
import { titleOf } from '../title';

it.each(vectors.cases)('calls %j %j', (code, title) => {
  expect(titleOf(code)).toBe(title);
});
