import vectors from '../../../vectors/job_state.json';
import type { ExecutionState } from '../../model/types';
import { jobState } from '../jobs';

it.each(vectors)('gives a job its state: $name', ({ cells, state }) => {
  const runs = cells.map(cell => ({
    state: (cell === 'tolerated' ? 'error' : cell) as ExecutionState,
    stopsOnError: cell !== 'tolerated'
  }));
  expect(jobState(runs)).toBe(state);
});
