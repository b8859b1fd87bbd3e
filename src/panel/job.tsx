import { PathExt } from '@jupyterlab/coreutils';
import { closeIcon, launchIcon } from '@jupyterlab/ui-components';
import React, { useState } from 'react';
import {
  executionWord,
  formatDateTime,
  formatDuration,
  formatTime,
  syntaxText
} from '../model/format';
import {
  currentOf,
  hasFailed,
  isUnderWay,
  jobName,
  placeOf,
  runTime
} from '../model/job';
import { parameterPairs } from '../model/names';
import { type IJob, isActive } from '../model/types';
import { CommandIDs } from '../shared/commands';
import { Cards } from './cards/view';
import { LiveCell } from './cell';
import { JobDetails } from './jobdetails';
import { owesCells } from './owed';
import { Action, InfoLine, Message, StateIcon, Toggle } from '../shared/parts';
import { goToCell, useServices } from './services';

interface IRowProps {
  job: IJob;
  now: number;
  /** Identifies its kernel's process. Empty if the kernel is gone. */
  process: string;
  isQueuePaused: boolean;
  /** Whether its failure has skipped cells that can still go on. */
  canContinue: boolean;
  /** The parameters in which other runs of its notebook differ, one on each line. */
  varying?: string;
}

/** Shows parameters on one line, or with `all`, each in full on a line of its own. */
function Parameters(props: { pairs: string[]; all: boolean }): JSX.Element {
  const { all, pairs } = props;
  return (
    <div
      className="jp-Vigil-line jp-Vigil-parameters"
      data-all={all}
      title={pairs.join('\n')}
    >
      {pairs.join(all ? '\n' : ', ')}
    </div>
  );
}

/** The notebook that a job writes its outputs to, as a link. */
function Result({ path }: { path: string }): JSX.Element {
  const { openSession, trans } = useServices();
  return (
    <div className="jp-Vigil-result">
      <span className="jp-Vigil-quiet">{trans.__('Result')}</span>
      <Action
        label={path}
        run={() => openSession({ path, type: 'notebook' })}
      />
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
  const folder = job.path && PathExt.dirname(job.path);
  const broken = active && job.executions.find(it => syntaxText(it, trans));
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
        {job.path && (current?.cell_id || current?.twin) && (
          <Action
            label={trans.__('Go to cell')}
            icon={launchIcon}
            run={() => goToCell(services, current)}
          />
        )}
      </div>
      <div className="jp-Vigil-body">
        {folder && (
          <div className="jp-Vigil-quiet">{trans.__('in %1', folder)}</div>
        )}
        <InfoLine
          items={[
            executionWord(
              { state: job.state, stopping: currentOf(job)?.stopping },
              trans
            ),
            several && placeOf(job, trans),
            active && props.isQueuePaused && trans.__('queue paused'),
            several &&
              left !== null &&
              trans.__('about %1 left', formatDuration(Math.ceil(left))),
            job.ended_at && formatTime(job.ended_at, store.now())
          ]}
        />
        {job.parameters && (
          <Parameters
            pairs={parameterPairs(
              job,
              props.varying ? props.varying.split('\n') : []
            )}
            all={open}
          />
        )}
        {job.output && <Result path={job.output} />}
        {current && !open && (!several || isUnderWay(job)) && (
          <div className="jp-Vigil-line">{current.title}</div>
        )}
        {current && isUnderWay(current) && (
          <LiveCell execution={current} kernelId={job.kernel_id} />
        )}
        {current?.cause && !open && hasFailed(job) && (
          <div className="jp-Vigil-cause">{current.cause}</div>
        )}
        {broken && (
          <Message kind="warning">
            {trans.__(
              'Cell %1 has a %2',
              job.executions.indexOf(broken) + 1,
              syntaxText(broken, trans)
            )}
            <Action
              label={trans.__('Go to cell')}
              run={() => goToCell(services, broken)}
            />
          </Message>
        )}
        {props.canContinue && (
          <div className="jp-Vigil-links">
            <Action
              label={trans.__('Continue from here')}
              run={() =>
                services.commands.execute(CommandIDs.continueJob, {
                  id: job.id
                })
              }
            />
          </div>
        )}
        {job.warnings?.map(warning => (
          <Message key={warning} kind="warning">
            {warning}
          </Message>
        ))}
        {job.notice && <Message kind="warning">{job.notice}</Message>}
      </div>
      {showsCards && <Cards jobId={job.id} />}
      {open && <JobDetails job={job} now={now} process={props.process} />}
    </li>
  );
}

/** A row that is rendered again only if its job changes, or something else that it shows. */
const QuietRow = React.memo<IRowProps & { inputs: string }>(Row);

export function JobRow(
  props: Omit<IRowProps, 'process' | 'isQueuePaused' | 'canContinue'>
): JSX.Element {
  const { activity, cards, store, stream } = useServices();
  const kernel = store.kernel(props.job.kernel_id);
  const process = kernel?.alive ? String(kernel.started_at) : '';
  const inputs = [
    stream.connection,
    activity.cardRevision(props.job.id),
    cards.names
  ];
  return (
    <QuietRow
      {...props}
      process={process}
      isQueuePaused={!!kernel?.queue_paused}
      canContinue={!!kernel?.alive && owesCells(props.job, store, kernel)}
      inputs={inputs.join()}
    />
  );
}
