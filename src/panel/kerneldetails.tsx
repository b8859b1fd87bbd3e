import type { TranslationBundle } from '@jupyterlab/translation';
import {
  consoleIcon,
  kernelIcon,
  type LabIcon,
  notebookIcon
} from '@jupyterlab/ui-components';
import React from 'react';
import { formatDuration, formatMemory } from '../model/format';
import { currentOf } from '../model/job';
import { fullName } from '../model/names';
import type { IKernel } from '../model/types';
import { LineChart } from './chart';
import { Action, InfoLine, Icon, Message } from '../shared/parts';
import { useServices } from './services';

export function kernelState(
  { state }: IKernel,
  trans: TranslationBundle
): string {
  return {
    starting: trans.__('Starting'),
    idle: trans.__('Idle'),
    busy: trans.__('Busy'),
    restarting: trans.__('Restarting'),
    dead: trans.__('Dead')
  }[state];
}

function memoryOf(
  { memory, memory_limit }: IKernel,
  trans: TranslationBundle
): string | null {
  return memory === null
    ? null
    : memory_limit
      ? trans.__('%1 of %2', formatMemory(memory), formatMemory(memory_limit))
      : formatMemory(memory);
}

export function iconOf(session?: IKernel['sessions'][number]): LabIcon {
  return !session
    ? kernelIcon
    : session.type === 'console'
      ? consoleIcon
      : notebookIcon;
}

function Graph(props: {
  kernel: IKernel;
  of: 'cpu' | 'memory';
}): JSX.Element | null {
  const { trans } = useServices();
  const values = props.kernel.samples.map(sample => sample[props.of]);
  const peak = Math.max(...values);
  const [top, label] =
    props.of === 'cpu'
      ? [100, trans.__('Recent CPU use, up to %1', `${Math.round(peak)}%`)]
      : [
          // Scale to the available memory, or a small idle kernel would look full.
          props.kernel.memory_limit ?? props.kernel.memory_room ?? 4 * peak,
          trans.__('Recent memory use, up to %1', formatMemory(peak))
        ];
  return values.length > 1 ? (
    <LineChart
      points={values.map((value, index) => [index, value])}
      range={[0, Math.max(top, peak)]}
      label={label}
    />
  ) : null;
}

/** Says that a kernel's memory is running out, with what can be done about it. */
export function MemoryWarning(props: {
  kernel: IKernel;
  jobId?: string;
  /** Whether its running cell is to be stopped before the limit. Unset if none runs. */
  isGuarded?: boolean;
  showVariables: () => void;
}): JSX.Element {
  const { kernel, jobId, isGuarded } = props;
  const { rest, store, trans } = useServices();
  const toggleGuard = (): Promise<void> =>
    rest.setGuard(currentOf(store.job(jobId!)!)!.id, !isGuarded);
  return (
    <Message kind="warning">
      {trans.__(
        'Memory is running out: %1. Free some, or save your work.',
        memoryOf(kernel, trans)
      )}
      <div className="jp-Vigil-links">
        {isGuarded !== undefined && (
          <Action
            label={
              isGuarded
                ? trans.__('Do not stop this cell')
                : trans.__('Stop this cell before the limit')
            }
            run={toggleGuard}
          />
        )}
        {kernel.shows_variables && (
          <Action
            label={trans.__('Largest variables')}
            run={props.showVariables}
          />
        )}
      </div>
    </Message>
  );
}

/** Shows an opened kernel's state, its recent load, and its notebooks and consoles. */
export function KernelDetails(props: {
  kernel: IKernel;
  uptime: number | null;
}): JSX.Element {
  const { kernel, uptime } = props;
  const { kernelLabel, openSession, store, trans } = useServices();
  const unknown = trans.__('unknown');
  const cpu = kernel.cpu === null ? unknown : `${Math.round(kernel.cpu)}%`;
  const memory = memoryOf(kernel, trans) ?? unknown;
  const share = kernel.gpu_memory ?? null;
  const gpuMemory = share === null ? unknown : formatMemory(share);
  return (
    <>
      <InfoLine
        items={[
          kernelState(kernel, trans),
          kernel.pid !== null && trans.__('pid %1', kernel.pid),
          uptime ? trans.__('up %1', formatDuration(uptime)) : null
        ]}
      />
      <div className="jp-Vigil-gauges">
        <div>
          <InfoLine items={[trans.__('CPU %1', cpu)]} />
          <Graph kernel={kernel} of="cpu" />
        </div>
        <div>
          <InfoLine items={[trans.__('Memory %1', memory)]} />
          <Graph kernel={kernel} of="memory" />
        </div>
      </div>
      <InfoLine
        items={[
          kernelLabel(kernel.name),
          store.gpus.length > 0 && trans.__('GPU memory %1', gpuMemory)
        ]}
      />
      {kernel.sessions.map(session => (
        <div key={session.path} className="jp-Vigil-session">
          <Icon icon={iconOf(session)} />
          <Action
            label={fullName(session.path, trans)}
            run={() => openSession(session)}
          />
        </div>
      ))}
    </>
  );
}
