import React, { useState } from 'react';
import { formatDateTime } from '../model/format';
import { currentOf, hasFailed, spanOf } from '../model/job';
import { fullName, jobLabel } from '../model/names';
import { type IExecution, type IJob, isActive } from '../model/types';
import { askToConfirm } from '../shared/dialogs';
import { CellRow } from './cell';
import { Action } from '../shared/parts';
import { useFetched, useServices } from './services';

/** How many cells are listed at once. */
const CELL_PAGE = 100;
/** A failure further down than this is listed first. */
const CELLS_IN_VIEW = 3;

/** Deletes an ended job, or all of its notebook's, from the server's history. */
function Deletion({ job }: { job: IJob }): JSX.Element {
  const { rest, trans } = useServices();
  const confirm = (title: string, what: string): Promise<boolean> =>
    askToConfirm(
      title,
      trans.__(
        'The code and outputs of %1 are erased from the server’s history. Notebook files stay as they are.',
        what
      ),
      trans.__('Delete')
    );
  const deleteJob = async (): Promise<void> => {
    const what = trans.__(
      'the job of %1 from %2',
      jobLabel(job, [], trans),
      formatDateTime(job.created_at)
    );
    if (await confirm(trans.__('Delete this job?'), what)) {
      await rest.deleteJob(job.id);
    }
  };
  const deleteAll = async (path: string): Promise<void> => {
    const what = trans.__('every ended job of %1', fullName(path, trans));
    if (await confirm(trans.__('Delete this notebook’s jobs?'), what)) {
      await rest.deleteJobsOf(path);
    }
  };
  return (
    <div className="jp-Vigil-links jp-Vigil-deletion">
      <Action label={trans.__('Delete job')} run={deleteJob} />
      {job.path && (
        <Action
          label={trans.__('Delete notebook’s jobs')}
          run={() => deleteAll(job.path!)}
        />
      )}
    </div>
  );
}

/** Shows the cells of an opened job, with a failure first. */
export function JobDetails(props: {
  job: IJob;
  now: number;
  process: string;
}): JSX.Element {
  const { job, now, process } = props;
  const { backend, trans } = useServices();
  const { executions } = job;
  const current = currentOf(job);
  const place = current ? executions.indexOf(current) : 0;
  const failure = hasFailed(job) && place >= CELLS_IN_VIEW ? current : null;
  const [first, setFirst] = useState(
    job.state === 'done' ? 0 : place - (place % CELL_PAGE)
  );
  const { value: whole } = useFetched(
    () => backend.withCode(job),
    executions.length
  );
  const codes = new Map(whole?.executions.map(each => [each.id, each.code]));
  const span = spanOf(job, now);
  const row = (execution: IExecution, index: number): JSX.Element => (
    <CellRow
      key={execution.id}
      execution={execution}
      number={index + 1}
      code={codes.get(execution.id)}
      path={job.output ?? job.path}
      process={process}
      span={span}
      defaultOpen={executions.length === 1 || hasFailed(execution)}
    />
  );
  return (
    <div className="jp-Vigil-details">
      {failure && (
        <>
          <ol className="jp-Vigil-list">{row(failure, place)}</ol>
          <div className="jp-Vigil-group">{trans.__('Other cells')}</div>
        </>
      )}
      {first > 0 && (
        <Action
          label={trans.__('Show earlier cells')}
          run={() => setFirst(first - CELL_PAGE)}
        />
      )}
      <ol className="jp-Vigil-list">
        {executions
          .slice(first, first + CELL_PAGE)
          .map((each, index) => each !== failure && row(each, first + index))}
      </ol>
      {executions.length > first + CELL_PAGE && (
        <Action
          label={trans.__('Show later cells')}
          run={() => setFirst(first + CELL_PAGE)}
        />
      )}
      {backend.keepsOutputs && !isActive(job.state) && <Deletion job={job} />}
    </div>
  );
}
