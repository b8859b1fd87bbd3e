import { nullTranslator } from '@jupyterlab/translation';
import { type ExecutionState, type IJob, isActive } from '../types';

export const trans = nullTranslator.load('jupyterlab_vigil');

export const at = (seconds: number) => new Date(1000 * seconds).toISOString();

/** A job that starts at `start` and, unless it is active, lasts `length` seconds. */
export function job(
  id: string,
  state: ExecutionState,
  { start = 0, length = 1, cells = [state], path = `dir/${id}.ipynb` } = {}
): IJob {
  return {
    id,
    state,
    path,
    kernel_id: 'k',
    created_at: at(start),
    ended_at: isActive(state) ? null : at(start + length),
    executions: cells.map((state, index) => ({
      id: `${id}-${index}`,
      job_id: id,
      request_id: `request-${id}-${index}`,
      queued_at: at(start),
      revision: 0,
      state,
      title: `step(${index})`,
      cause: state === 'error' ? "KeyError: 'absent'" : null,
      started_at: state === 'queued' || state === 'skipped' ? null : at(start)
    }))
  } as unknown as IJob;
}
