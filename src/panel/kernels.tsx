import {
  launchIcon,
  refreshIcon,
  runIcon,
  stopIcon
} from '@jupyterlab/ui-components';
import React, { useState } from 'react';
import { formatMemory, stateWord } from '../model/format';
import { currentOf, hasFailed, steadyState } from '../model/job';
import { lineOf } from '../model/queue';
import type { ExecutionState, IExecution, IKernel } from '../model/types';
import { costsOf } from '../server/keeping';
import { isStoreLive } from '../server/stream';
import { askToConfirm } from '../shared/dialogs';
import { pauseIcon, shutDownIcon } from '../shared/icons';
import { Gpus } from './gpus';
import { KernelProcesses, KernelVariables } from './inside';
import {
  iconOf,
  KernelDetails,
  kernelState,
  MemoryWarning
} from './kerneldetails';
import { describeKernels, type IKernelSummary } from './kernelsummary';
import {
  Action,
  Icon,
  Message,
  moveBetweenRows,
  StateIcon,
  Toggle
} from '../shared/parts';
import { Queue } from './queue';
import { goToCell, type IServices, useServices } from './services';
import {
  SavedVariables,
  VariablesActions,
  VariablesActivity
} from './variables';

/** Up to this many kernels, rows are open by default. */
const FEW_KERNELS = 2;

function summariesOf({
  kernelLabel,
  store,
  trans
}: IServices): IKernelSummary[] {
  return describeKernels(store.kernels, store.jobs, kernelLabel, trans);
}

/** Asks whether to end a kernel's process, and says which kernel that is. */
function confirmEnd(
  services: IServices,
  id: string,
  title: string,
  button: string
): Promise<boolean> {
  const { store, trans } = services;
  const index = store.kernels.findIndex(kernel => kernel.id === id);
  const body = trans.__(
    'The cells of %1 stop, and all of its variables will be lost.',
    summariesOf(services)[index]?.label ?? id
  );
  const costs = index < 0 ? [] : costsOf(services, store.kernels[index], trans);
  return askToConfirm(title, [body, ...costs].join(' '), button);
}

export async function restartKernel(
  services: IServices,
  id: string
): Promise<void> {
  const { trans, vigil } = services;
  const title = trans.__('Restart kernel?');
  if (await confirmEnd(services, id, title, trans.__('Restart'))) {
    await vigil.restart(id);
  }
}

async function shutDownKernel(services: IServices, id: string): Promise<void> {
  const { trans, vigil } = services;
  const title = trans.__('Shut down kernel?');
  if (await confirmEnd(services, id, title, trans.__('Shut Down'))) {
    await vigil.shutdown(id);
  }
}

/** The props of a kernel's row. All but `kernel` and `line` are primitives, so that `React.memo` can compare them. */
interface IRowProps {
  kernel: IKernel;
  /** Its waiting cells, if it has any. */
  line?: IExecution[];
  name: string;
  label: string;
  parameters: string;
  jobId?: string;
  jobState?: ExecutionState;
  /** Whether its running cell is to be stopped before the memory limit. Unset if none runs. */
  isGuarded?: boolean;
  /** Why its last job failed. */
  failure?: string;
  /** Its uptime in seconds, rounded down to minutes so that an idle row is seldom rendered. */
  uptime: number | null;
  defaultOpen: boolean;
}

const KernelRow = React.memo(function KernelRow(props: IRowProps) {
  const { kernel, jobId, jobState, label, parameters } = props;
  const services = useServices();
  const { backend, rest, store, trans, vigil } = services;
  const isPaused = !!kernel.queue_paused;
  const unpause = (): Promise<void> => rest.setPaused(kernel.id, false);
  const [chosen, setOpen] = useState<boolean>();
  const open = chosen ?? props.defaultOpen;
  const [showsVariables, setShowsVariables] = useState(false);
  const showVariables = (): void => {
    setOpen(true);
    setShowsVariables(true);
  };
  const word = jobState
    ? stateWord(jobState, trans)
    : kernelState(kernel, trans);
  const cause =
    kernel.cause && kernel.alive
      ? trans.__('Restarted after it died: %1', kernel.cause)
      : (kernel.cause ?? props.failure);
  const isPlain = kernel.state === 'idle' || jobState;
  const state = isPlain ? null : kernelState(kernel, trans);
  return (
    <li
      className="jp-Vigil-kernel"
      data-state={kernel.state}
      data-job={jobState}
      data-id={kernel.id}
    >
      <div className="jp-Vigil-head">
        <Toggle open={open} setOpen={setOpen} title={`${label}\n${word}`}>
          {jobState ? (
            <StateIcon state={jobState} />
          ) : (
            <Icon icon={iconOf(kernel.sessions[0])} />
          )}
          <span className="jp-Vigil-name">{props.name}</span>
          {!!kernel.gpu_memory && (
            <span className="jp-Vigil-aside">{`${trans.__('GPU %1', formatMemory(kernel.gpu_memory))} ·`}</span>
          )}
          <span className="jp-Vigil-aside">
            {state ?? (kernel.memory !== null && formatMemory(kernel.memory))}
          </span>
        </Toggle>
        <div className="jp-Vigil-actions">
          {backend.link === 'online' && (jobId || isPaused) && (
            <Action
              label={
                isPaused ? trans.__('Unpause queue') : trans.__('Pause queue')
              }
              icon={isPaused ? runIcon : pauseIcon}
              run={() => rest.setPaused(kernel.id, !isPaused)}
            />
          )}
          <Action
            label={trans.__('Interrupt kernel')}
            icon={stopIcon}
            run={() => vigil.interrupt(kernel.id)}
          />
          <Action
            label={trans.__('Restart kernel')}
            icon={refreshIcon}
            run={() => restartKernel(services, kernel.id)}
          />
          <Action
            label={trans.__('Shut down kernel')}
            icon={shutDownIcon}
            run={() => shutDownKernel(services, kernel.id)}
          />
          {jobId && (
            <Action
              label={trans.__('Go to cell')}
              icon={launchIcon}
              run={() => goToCell(services, currentOf(store.job(jobId)!)!)}
            />
          )}
        </div>
      </div>
      {(open ||
        parameters ||
        cause ||
        kernel.memory_warning ||
        isPaused ||
        kernel.variables?.activity?.holds_kernel) && (
        <div className="jp-Vigil-body" data-open={open}>
          {parameters && (
            <div className="jp-Vigil-line" title={parameters}>
              {parameters}
            </div>
          )}
          {cause && (
            <div className="jp-Vigil-cause" title={cause}>
              {cause}
            </div>
          )}
          {kernel.memory_warning && (
            <MemoryWarning
              kernel={kernel}
              jobId={jobId}
              isGuarded={props.isGuarded}
              showVariables={showVariables}
            />
          )}
          {isPaused && (
            <Message kind="info">
              {trans.__('The queue is paused.')}
              <Action label={trans.__('Unpause')} run={unpause} />
            </Message>
          )}
          {open && props.line && backend.link === 'online' && (
            <Queue line={props.line} />
          )}
          <VariablesActivity kernel={kernel} />
          {open && <KernelDetails kernel={kernel} uptime={props.uptime} />}
          {open && <KernelProcesses kernel={kernel} />}
          {open && (
            <KernelVariables
              kernel={kernel}
              open={showsVariables}
              setOpen={setShowsVariables}
            />
          )}
          {open && <VariablesActions kernel={kernel} />}
        </div>
      )}
    </li>
  );
});

export function Kernels(): JSX.Element {
  const services = useServices();
  const { store, stream, trans } = services;
  const { kernels } = store;
  const uptimeOf = ({ started_at, alive }: IKernel): number | null =>
    started_at && alive
      ? 60 *
        Math.max(0, Math.floor((store.now() - Date.parse(started_at)) / 6e4))
      : null;
  const jobs = store.jobs.reverse();
  const lines = kernels.map(({ id }) => lineOf(jobs, id));
  const known = isStoreLive(stream.connection);
  return (
    <div className="jp-Vigil-rows" onKeyDown={moveBetweenRows}>
      <ul className="jp-Vigil-list">
        {summariesOf(services).map(({ job, ...names }, index) => (
          <KernelRow
            {...names}
            key={kernels[index].id}
            kernel={kernels[index]}
            line={lines[index].length ? lines[index] : undefined}
            jobId={job?.executions.length ? job.id : undefined}
            jobState={job ? steadyState(job) : undefined}
            isGuarded={
              job?.state === 'running'
                ? !!currentOf(job)?.stop_before_limit
                : undefined
            }
            failure={
              job && hasFailed(job)
                ? (currentOf(job)?.cause ?? stateWord(job.state, trans))
                : undefined
            }
            uptime={uptimeOf(kernels[index])}
            defaultOpen={kernels.length <= FEW_KERNELS}
          />
        ))}
      </ul>
      <Gpus />
      <SavedVariables />
      {kernels.length === 0 && known && (
        <Message kind="hint">
          {trans.__('No kernel is running. Open a notebook to start one.')}
        </Message>
      )}
    </div>
  );
}
