import type { Store } from '../model/store';
import {
  type IJob,
  type IKernel,
  isActive,
  processStart
} from '../model/types';

/**
 * Whether a job is the last of its notebook to have had cells skipped by a failure, some of those
 * have not run since, and no cell before them has lost its variables.
 */
export function owesCells(job: IJob, store: Store, kernel: IKernel): boolean {
  const owed = new Set(
    job.executions.filter(it => it.skipped_by).map(it => it.cell_id)
  );
  owed.delete(null);
  if (!owed.size || isActive(job.state) || !job.path) {
    return false;
  }
  const isOld = processStart(kernel) > Date.parse(job.ended_at ?? '');
  const lost = new Set(
    job.executions
      .filter(it => isOld && it.state === 'done')
      .map(it => it.cell_id)
  );
  const { jobs } = store;
  const place = jobs.findIndex(({ id }) => id === job.id);
  for (const later of jobs.slice(0, place).filter(it => it.path === job.path)) {
    for (const { cell_id, skipped_by, state } of later.executions) {
      if (skipped_by) {
        return false;
      } else if (state !== 'skipped') {
        owed.delete(cell_id);
        lost.delete(cell_id);
      }
    }
  }
  return place >= 0 && owed.size > 0 && !lost.size;
}
