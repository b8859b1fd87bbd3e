import { continuations } from '../continuation';
import { queuePositions } from '../queue';
import type { IExecution, IJob } from '../types';

/**
 * Each cell is its id and state, then the execution and the cell that skipped it. A `†` in front says
 * that its process has ended. Returns what each button would run.
 */
function offers(...cells: string[]): string[] {
  const stops = cells.map(text => {
    const [cell_id, state, skipped_by, skipped_by_cell] = text
      .replace('†', '')
      .split(' ');
    const started_at = state === 'skipped' ? null : 'then';
    const fields = { cell_id, state, skipped_by, skipped_by_cell, started_at };
    return {
      execution: { id: `${cell_id}-last`, ...fields } as IExecution,
      isOfLostProcess: text.startsWith('†')
    };
  });
  return [...continuations(stops)]
    .filter(([, { canContinue }]) => canContinue)
    .map(([head, { skipped }]) =>
      [head, ...skipped].map(it => it.execution.cell_id).join('')
    );
}

it('runs the failed cell and what it skipped, but nothing that was cancelled', () => {
  expect(
    offers('a done', 'b error', 'c skipped', 'd skipped b-last b')
  ).toEqual(['bd']);
});

it('still owes what an earlier failure of the cell skipped', () => {
  expect(offers('b error', 'c skipped b-old b')).toEqual(['bc']);
});

it('moves to the first skipped cell once the failed one is mended', () => {
  expect(
    offers('b done', 'c done', 'd skipped b-old b', 'e skipped b-old b')
  ).toEqual(['de']);
});

it('keeps two failures apart', () => {
  expect(
    offers('a error', 'b skipped a-last a', 'c timeout', 'd skipped c-last c')
  ).toEqual(['ab', 'cd']);
});

it('follows a death only when no cell above lacks its variables', () => {
  const rest = ['†b died', '†c skipped b-last b'];
  expect(offers('†a done', ...rest)).toEqual([]);
  expect(offers('a done', ...rest)).toEqual(['bc']);
  expect(offers('†a done', 'b error', 'c skipped b-last b')).toEqual(['bc']);
});

it('numbers each kernel’s queued cells by their places, with unreported ones last', () => {
  const job = (kernel_id: string, places: Record<string, number | null>) => ({
    kernel_id,
    state: 'queued',
    executions: Object.entries(places).map(([request_id, place]) => ({
      request_id,
      place,
      state: 'queued'
    }))
  });
  const jobs = [
    job('k', { a: 3, b: 2, new1: null }),
    job('other', { x: 9 }),
    job('k', { new2: null, next: -5, mended: 2.5 })
  ];
  expect(Object.fromEntries(queuePositions(jobs as unknown as IJob[]))).toEqual(
    { next: 1, b: 2, mended: 3, a: 4, new1: 5, new2: 6, x: 1 }
  );
});
