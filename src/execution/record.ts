import type { KernelMessage } from '@jupyterlab/services';
import { titleOf } from '../model/title';
import type { IExecution } from '../model/types';
import type { IRequestMetadata } from '../server/protocol';

/** Returns the record of a request that has just been sent. */
export function queuedExecution(
  { header, content, metadata }: KernelMessage.IExecuteRequestMsg,
  vigil: IRequestMetadata,
  now: number
): IExecution {
  return {
    id: header.msg_id,
    job_id: vigil.job!,
    request_id: header.msg_id,
    page: vigil.page ?? null,
    cell_id: typeof metadata.cellId === 'string' ? metadata.cellId : null,
    cell_index: vigil.cell_index ?? null,
    twin: vigil.twin ?? null,
    title: titleOf(content.code),
    code: content.code,
    state: 'queued',
    queued_at: new Date(now).toISOString(),
    started_at: null,
    ended_at: null,
    timeout: null,
    deadline_at: null,
    cause: null,
    notice: null,
    last_line: null,
    last_output_at: null,
    progress: null,
    estimate: null,
    execution_count: null,
    prompt: null,
    paused: false,
    stopping: false,
    unresponsive: false,
    shortened: false,
    omitted: 0,
    revision: 0
  };
}
