import { closeIcon, launchIcon } from '@jupyterlab/ui-components';
import React, { useState } from 'react';
import {
  executionWord,
  formatDateTime,
  formatDuration,
  formatTime
} from '../model/format';
import {
  currentOf,
  hasFailed,
  isUnderWay,
  jobName,
  placeOf,
  runTime,
  spanOf
} from '../model/job';
import { type IJob, isActive } from '../model/types';
import { Cards } from './cards/view';
import { CellRow, LiveCell } from './cell';
import { Action, Facts, Message, StateIcon, Toggle } from './parts';
import { goToCell, useFetched, useServices } from './services';

/** Cells listed at once. */
const CELL_PAGE = 100;

interface IRowProps {
  job: IJob;
  now: number;
  /** Of its kernel, as `Outputs` takes it. */
  process: string;
}

function Details({ job, now, process }: IRowProps): JSX.Element {
  const { backend, trans } = useServices();
  const { executions } = job;
  const current = currentOf(job);
  const [first, setFirst] = useState(() => {
    const index = current ? executions.indexOf(current) : 0;
    return job.state === 'done' ? 0 : index - (index % CELL_PAGE);
  });

  const { value: whole } = useFetched(
    () => backend.withCode(job),
    executions.length
  );
  const codes = new Map(whole?.executions.map(each => [each.id, each.code]));
  const span = spanOf(job, now);
  return (
    <div className="jp-Vigil-details">
      {first > 0 && (
        <Action
          label={trans.__('Show earlier cells')}
          run={() => setFirst(first - CELL_PAGE)}
        />
      )}
      <ol className="jp-Vigil-list">
        {executions.slice(first, first + CELL_PAGE).map((execution, index) => (
          <CellRow
            key={execution.id}
            execution={execution}
            number={first + index + 1}
            code={codes.get(execution.id)}
            path={job.path}
            process={process}
            span={span}
            openAtFirst={executions.length === 1 || hasFailed(execution)}
          />
        ))}
      </ol>
      {executions.length > first + CELL_PAGE && (
        <Action
          label={trans.__('Show later cells')}
          run={() => setFirst(first + CELL_PAGE)}
        />
      )}
    </div>
  );
}

/** On one line, or with `all`, each whole on a line of its own. */
function Parameters(props: {
  values: Readonly<Record<string, unknown>>;
  all: boolean;
}): JSX.Element {
  const pairs = Object.entries(props.values).map(
    ([name, value]) => `${name} = ${JSON.stringify(value)}`
  );
  return (
    <div
      className="jp-Vigil-line jp-Vigil-parameters"
      data-all={props.all}
      title={pairs.join('\n')}
    >
      {pairs.join(props.all ? '\n' : ', ')}
    </div>
  );
}

function Row(props: IRowProps): JSX.Element {
  const { job, now } = props;
  const services = useServices();
  const { activity, store, trans, vigil } = services;
  const [open, setOpen] = useState(false);
  const active = isActive(job.state);
  const current = currentOf(job);
  const took = runTime(job, now);
  const left = active ? activity.secondsLeft(job) : null;
  // Asking the server for the cards of every row would be too much.
  const showsCards =
    open || isUnderWay(job) || activity.cardRevision(job.id) > 0;
  const several = job.executions.length > 1;
  return (
    <li className="jp-Vigil-job" data-state={job.state} data-id={job.id}>
      <div className="jp-Vigil-head">
        <Toggle
          open={open}
          setOpen={setOpen}
          title={[job.path, formatDateTime(job.created_at)].join('\n').trim()}
        >
          <StateIcon state={job.state} />
          <span className="jp-Vigil-name">{jobName(job, trans)}</span>
          <span className="jp-Vigil-aside">
            {took !== null && formatDuration(active ? Math.floor(took) : took)}
          </span>
        </Toggle>
        {active && (
          <Action
            label={trans.__('Cancel job')}
            icon={closeIcon}
            run={() => vigil.cancelJob(job.id)}
          />
        )}
        {job.path && current?.cell_id && (
          <Action
            label={trans.__('Go to cell')}
            icon={launchIcon}
            run={() => goToCell(services, current)}
          />
        )}
      </div>
      <div className="jp-Vigil-body">
        <Facts
          items={[
            executionWord(
              { state: job.state, stopping: currentOf(job)?.stopping },
              trans
            ),
            several && placeOf(job, trans),
            several &&
              left !== null &&
              trans.__('about %1 left', formatDuration(Math.ceil(left))),
            job.ended_at && formatTime(job.ended_at, store.now())
          ]}
        />
        {job.parameters && <Parameters values={job.parameters} all={open} />}
        {current && !open && (!several || isUnderWay(job)) && (
          <div className="jp-Vigil-line">{current.title}</div>
        )}
        {current && isUnderWay(current) && (
          <LiveCell execution={current} kernelId={job.kernel_id} />
        )}
        {current?.cause && !open && hasFailed(job) && (
          <div className="jp-Vigil-cause">{current.cause}</div>
        )}
        {job.warnings?.map(warning => (
          <Message key={warning} kind="warning">
            {warning}
          </Message>
        ))}
        {job.notice && <Message kind="warning">{job.notice}</Message>}
      </div>
      {showsCards && <Cards jobId={job.id} />}
      {open && <Details {...props} />}
    </li>
  );
}

/** An ended job is painted again only if it changes, or what it shows does. */
const QuietRow = React.memo<IRowProps & { inputs: string }>(Row);

export function JobRow(props: { job: IJob; now: number }): JSX.Element {
  const { activity, cards, store, stream } = useServices();
  const kernel = store.kernel(props.job.kernel_id);
  const process = kernel?.alive ? String(kernel.started_at) : '';
  const inputs = [
    stream.connection,
    activity.cardRevision(props.job.id),
    cards.registry.names
  ];
  return <QuietRow {...props} process={process} inputs={inputs.join()} />;
}
