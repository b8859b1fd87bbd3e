import { type IExecution, type IJob, isActive } from '../model/types';

/** The server's cause for a queued run that a later run of its edited cell replaced. */
const REPLACED = 'Replaced by a later run of its cell';

/** Returns each queued execution's place in its queue, from 1, by request id. `jobs` are oldest first. */
export function queuePositions(jobs: readonly IJob[]): Map<string, number> {
  const places = new Map<string, number>();
  const active = jobs.filter(job => isActive(job.state));
  for (const kernelId of new Set(active.map(job => job.kernel_id))) {
    lineOf(jobs.filter(job => job.kernel_id === kernelId)).forEach(
      ({ request_id }, index) => places.set(request_id, index + 1)
    );
  }
  return places;
}

function lineOf(jobs: IJob[]): IExecution[] {
  const line: IExecution[] = [];
  const vacated = new Map<string | null, number>();
  for (const { executions } of jobs) {
    for (const execution of executions) {
      const { cell_id, cause, state } = execution;
      // Only the first cell of a job takes over a place.
      const place =
        execution === executions[0] ? vacated.get(cell_id) : undefined;
      if (cause === REPLACED) {
        vacated.set(cell_id, vacated.get(cell_id) ?? line.push(execution) - 1);
        continue;
      }
      if (place !== undefined) {
        vacated.delete(cell_id);
      }
      if (state === 'queued') {
        line[place ?? line.length] = execution;
      }
    }
  }
  return line.filter(({ state }) => state === 'queued');
}
