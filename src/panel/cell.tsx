import React, { useState } from 'react';
import {
  elapsed,
  executionWord,
  formatDuration,
  formatTime,
  progressOf,
  progressText
} from '../model/format';
import { isUnderWay } from '../model/job';
import { type IExecution, isActive } from '../model/types';
import { CommandIDs } from '../shared/commands';
import { restartKernel } from './kernels';
import { Outputs } from './outputs';
import {
  Action,
  InfoLine,
  Message,
  Meter,
  Scroll,
  StateIcon,
  Toggle
} from '../shared/parts';
import { Prompt } from './prompt';
import { goToCell, useServices } from './services';

/** Shows what a running cell is doing, and what it needs from a person. */
export function LiveCell(props: {
  execution: IExecution;
  kernelId: string;
}): JSX.Element {
  const { execution } = props;
  const services = useServices();
  const { store, trans } = services;
  const { last_line } = execution;
  const progress = progressOf(execution, store.now());
  const fraction = progress?.fraction ?? null;
  return (
    <>
      {fraction !== null && (
        <Meter fraction={fraction} label={trans.__('Progress of the cell')} />
      )}
      {progress && <InfoLine items={[progressText(progress, trans)]} />}
      {last_line && fraction === null && !execution.prompt && (
        <div className="jp-Vigil-line jp-Vigil-lastLine">{last_line}</div>
      )}
      {execution.state === 'input' && execution.prompt && (
        <Prompt execution={execution} />
      )}
      {(execution.stopping || execution.unresponsive) && (
        <Message kind="warning">
          {execution.unresponsive
            ? trans.__('Not responding to interrupt.')
            : trans.__('It has yet to stop.')}
          <Action
            label={trans.__('Interrupt again')}
            run={() => services.vigil.cancelExecution(execution.id)}
          />
          <Action
            label={trans.__('Restart kernel')}
            run={() => restartKernel(services, props.kernelId)}
          />
        </Message>
      )}
    </>
  );
}

function Details(props: {
  execution: IExecution;
  code?: string;
  path: string | null;
  process: string;
}): JSX.Element {
  const { execution, code, path, process } = props;
  const services = useServices();
  const { backend, commands, store, trans, vigil } = services;
  const { id, state, started_at, timeout, cause, notice } = execution;
  const recorded = started_at !== null && backend.keepsOutputs;
  return (
    <div className="jp-Vigil-body">
      <InfoLine
        items={[
          executionWord(execution, trans),
          execution.paused && trans.__('paused at a breakpoint'),
          started_at &&
            trans.__('started %1', formatTime(started_at, store.now())),
          timeout ? trans.__('limit %1', formatDuration(timeout)) : null
        ]}
      />
      {cause && cause !== notice && (
        <div className="jp-Vigil-cause">{cause}</div>
      )}
      {notice && <Message kind="warning">{notice}</Message>}
      <div className="jp-Vigil-links">
        {path && (execution.cell_id || execution.twin) && (
          <Action
            label={trans.__('Go to cell')}
            run={() => goToCell(services, execution)}
          />
        )}
        {isActive(state) && (
          <Action
            label={trans.__('Cancel')}
            run={() => vigil.cancelExecution(id)}
          />
        )}
        {isActive(state) && (
          <Action
            label={timeout ? trans.__('Extend') : trans.__('Set deadline')}
            run={() => commands.execute(CommandIDs.extendDeadline, { id })}
          />
        )}
        {recorded && (
          <a href={vigil.logUrl(id)} target="_blank" rel="noreferrer">
            {trans.__('Full log')}
          </a>
        )}
      </div>
      <Scroll label={trans.__('Code')}>
        <pre className="jp-Vigil-code">{code ?? execution.title}</pre>
      </Scroll>
      {recorded && (
        <Outputs execution={execution} path={path} process={process} />
      )}
    </div>
  );
}

/** Shows a cell of a job, with its part of the job's timeline. */
export function CellRow(props: {
  execution: IExecution;
  number: number;
  code?: string;
  path: string | null;
  process: string;
  span: [number, number] | null;
  defaultOpen: boolean;
}): JSX.Element {
  const { execution, span } = props;
  const { store, trans } = useServices();
  const [chosen, setOpen] = useState<boolean>();
  const open = chosen ?? props.defaultOpen;
  const took = elapsed(execution, store.now());
  const share = (milliseconds: number): string =>
    `${Math.min(100, (100 * milliseconds) / (span![1] - span![0] || 1))}%`;
  const word = executionWord(execution, trans);
  return (
    <li className="jp-Vigil-cell" data-state={execution.state}>
      <div className="jp-Vigil-head">
        <Toggle open={open} setOpen={setOpen} title={word}>
          <StateIcon state={execution.state} />
          <span className="jp-Vigil-aside">{props.number}</span>
          <span className="jp-Vigil-name jp-Vigil-line">{execution.title}</span>
          <span className="jp-Vigil-aside">
            {took === null
              ? word
              : formatDuration(isUnderWay(execution) ? Math.floor(took) : took)}
          </span>
        </Toggle>
      </div>
      {span && took !== null && (
        <div className="jp-Vigil-timeline" aria-hidden="true">
          <div
            style={{
              left: share(Date.parse(execution.started_at!) - span[0]),
              width: share(1000 * took)
            }}
          />
        </div>
      )}
      {open && <Details {...props} />}
    </li>
  );
}
