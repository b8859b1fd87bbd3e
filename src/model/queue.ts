/** The order in which the queued cells of a kernel will run. */
import { type IExecution, type IJob, isActive } from './types';

/** Returns a kernel's queued executions, the next first. `jobs` are oldest first. */
export function lineOf(jobs: readonly IJob[], kernelId: string): IExecution[] {
  // One that the server has yet to report is the newest.
  const placeOf = ({ place }: IExecution): number => place ?? Number.MAX_VALUE;
  return jobs
    .filter(job => job.kernel_id === kernelId && isActive(job.state))
    .flatMap(job => job.executions.filter(each => each.state === 'queued'))
    .sort((a, b) => placeOf(a) - placeOf(b));
}

/** Returns each queued execution's place in its line, from 1, by request id. */
export function queuePositions(jobs: readonly IJob[]): Map<string, number> {
  const active = jobs.filter(job => isActive(job.state));
  return new Map(
    [...new Set(active.map(job => job.kernel_id))].flatMap(kernelId =>
      lineOf(active, kernelId).map((each, at) => [each.request_id, at + 1])
    )
  );
}
