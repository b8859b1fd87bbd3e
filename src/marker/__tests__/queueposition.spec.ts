import type { IJob } from '../../model/types';
import { queuePositions } from '../queueposition';

/** Each cell is its id, then `?` if it is queued, `!` if it was replaced, or nothing if done. */
function line(...jobs: string[]): string[] {
  const places = queuePositions(
    jobs.map((cells, job) => ({
      kernel_id: 'k',
      state: cells.includes('?') ? 'queued' : 'done',
      executions: cells.split(' ').map(([cell_id, mark]) => ({
        cell_id,
        request_id: cell_id + job,
        state: { '?': 'queued', '!': 'skipped' }[mark] ?? 'done',
        cause: mark === '!' ? 'Replaced by a later run of its cell' : null
      }))
    })) as unknown as IJob[]
  );
  return [...places].map(([id, place]) => `${place}:${id}`);
}

it('numbers queued cells across jobs', () => {
  expect(line('a b? c?', 'b?')).toEqual(['1:b0', '2:c0', '3:b1']);
});

it('puts a mended cell in the place of the one that it replaced', () => {
  expect(line('a b! c?', 'b?')).toEqual(['1:b1', '2:c0']);
  expect(line('a b! c?', 'b!', 'b?', 'b?')).toEqual(['1:b2', '2:c0', '3:b3']);
});

it('gives a place away only once', () => {
  expect(line('a b! c?', 'b', 'b?')).toEqual(['1:c0', '2:b2']);
});
