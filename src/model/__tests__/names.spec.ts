import vectors from '../../../vectors/names.json';
import { fullName, jobLabel } from '../names';
import type { IJobSummary } from '../types';
import { trans } from './records';

const run = (path: unknown, parameters: unknown) =>
  ({ path, parameters }) as IJobSummary;

it.each(vectors.paths)('shows %j as %j', (path, shown) => {
  expect(fullName(path, trans)).toBe(shown);
});

it.each(vectors.parameters)('$about', ({ own, others, order }) => {
  const job = run('a.ipynb', own);
  const runs = [job, ...others.map(([path, values]) => run(path, values))];
  expect(jobLabel(job, runs, trans).match(/\w+(?= = )/g)).toEqual(order);
});
