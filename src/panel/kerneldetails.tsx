import type { TranslationBundle } from '@jupyterlab/translation';
import {
  consoleIcon,
  kernelIcon,
  type LabIcon,
  notebookIcon
} from '@jupyterlab/ui-components';
import React from 'react';
import { formatDuration, formatMemory } from '../model/format';
import { fullName } from '../model/names';
import type { IKernel } from '../model/types';
import { LineChart } from './chart';
import { Action, InfoLine, Icon } from './parts';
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

export function memoryOf(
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

/** Shows an opened kernel's state, its recent load, and its notebooks and consoles. */
export function KernelDetails(props: {
  kernel: IKernel;
  uptime: number | null;
}): JSX.Element {
  const { kernel, uptime } = props;
  const { kernelLabel, openSession, trans } = useServices();
  const unknown = trans.__('unknown');
  const cpu = kernel.cpu === null ? unknown : `${Math.round(kernel.cpu)}%`;
  const memory = memoryOf(kernel, trans) ?? unknown;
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
      <InfoLine items={[kernelLabel(kernel.name)]} />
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
