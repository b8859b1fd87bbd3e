import { PathExt } from '@jupyterlab/coreutils';
import type { TranslationBundle } from '@jupyterlab/translation';
import {
  consoleIcon,
  kernelIcon,
  notebookIcon,
  refreshIcon,
  stopIcon
} from '@jupyterlab/ui-components';
import React, { useState } from 'react';
import { formatDuration, formatMemory } from '../model/format';
import type { IKernel } from '../model/types';
import { askToConfirm, askToRestart } from '../shared/dialogs';
import { shutDownIcon } from '../shared/icons';
import { LineChart } from './chart';
import { Action, Facts, Icon, Message, moveBetweenRows, Toggle } from './parts';
import { type IServices, useServices } from './services';

type Session = IKernel['sessions'][number];

export async function restartKernel(
  { trans, vigil }: IServices,
  id: string
): Promise<void> {
  if (await askToRestart(trans)) {
    await vigil.restart(id);
  }
}

async function shutDownKernel(
  { trans, vigil }: IServices,
  id: string
): Promise<void> {
  const title = trans.__('Shut down kernel?');
  const body = trans.__('Its cells stop, and all variables will be lost.');
  if (await askToConfirm(title, body, trans.__('Shut Down'))) {
    await vigil.shutdown(id);
  }
}

function kernelState({ state }: IKernel, trans: TranslationBundle): string {
  return {
    starting: trans.__('Starting'),
    idle: trans.__('Idle'),
    busy: trans.__('Busy'),
    restarting: trans.__('Restarting'),
    dead: trans.__('Dead')
  }[state];
}

function memoryOf(kernel: IKernel, trans: TranslationBundle): string | null {
  const { memory, memory_limit } = kernel;
  return memory === null
    ? null
    : memory_limit
      ? trans.__('%1 of %2', formatMemory(memory), formatMemory(memory_limit))
      : formatMemory(memory);
}

function sessionName({ type, name, path }: Session): string {
  return type === 'console' && name ? name : PathExt.basename(path);
}

function iconOf(session?: Session): typeof kernelIcon {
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
          // Against all that there is, or a small idle kernel would look full.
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

function Details(props: {
  kernel: IKernel;
  uptime: number | null;
}): JSX.Element {
  const { kernel, uptime } = props;
  const { kernelLabel, openSession, trans } = useServices();
  const facts = [
    [trans.__('Kernel'), kernelLabel(kernel.name)],
    [trans.__('Process id'), kernel.pid],
    [
      trans.__('Uptime'),
      uptime === 0
        ? trans.__('under a minute')
        : uptime && formatDuration(uptime)
    ]
  ];
  return (
    <>
      <dl className="jp-Vigil-metrics">
        {facts.map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value ?? trans.__('unknown')}</dd>
          </div>
        ))}
      </dl>
      {kernel.sessions.map(session => (
        <div key={session.path} className="jp-Vigil-session">
          <Icon icon={iconOf(session)} />
          <Action
            label={
              session.type === 'console' ? sessionName(session) : session.path
            }
            run={() => openSession(session)}
          />
        </div>
      ))}
    </>
  );
}

const KernelRow = React.memo(function KernelRow(props: {
  kernel: IKernel;
  /** In whole minutes' worth of seconds, so that an idle row stays as it is. */
  uptime: number | null;
}) {
  const { kernel } = props;
  const services = useServices();
  const { kernelLabel, trans, vigil } = services;
  const [open, setOpen] = useState(false);
  const names = kernel.sessions.length
    ? kernel.sessions.map(sessionName)
    : kernel.paths.map(path => PathExt.basename(path));
  const name = names.join(', ') || kernelLabel(kernel.name);
  const memory = memoryOf(kernel, trans);
  const unknown = trans.__('unknown');
  const cpu = kernel.cpu === null ? unknown : `${Math.round(kernel.cpu)}%`;
  return (
    <li
      className="jp-Vigil-kernel"
      data-state={kernel.state}
      data-id={kernel.id}
    >
      <div className="jp-Vigil-head">
        <Toggle open={open} setOpen={setOpen} title={name}>
          <Icon icon={iconOf(kernel.sessions[0])} />
          <span className="jp-Vigil-name">{name}</span>
        </Toggle>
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
      </div>
      <div className="jp-Vigil-body">
        <Facts
          items={[
            kernelState(kernel, trans),
            kernel.pid !== null && trans.__('pid %1', kernel.pid),
            props.uptime
              ? trans.__('up %1', formatDuration(props.uptime))
              : null
          ]}
        />
        <div className="jp-Vigil-gauges">
          <div>
            <Facts items={[trans.__('CPU %1', cpu)]} />
            <Graph kernel={kernel} of="cpu" />
          </div>
          <div>
            <Facts items={[trans.__('Memory %1', memory ?? unknown)]} />
            <Graph kernel={kernel} of="memory" />
          </div>
        </div>
        {kernel.memory_warning && (
          <Message kind="warning">
            {trans.__('Memory is running out. Free some, or save your work.')}
          </Message>
        )}
        {kernel.cause && (
          <div className="jp-Vigil-cause">
            {kernel.alive
              ? trans.__('Restarted after it died: %1', kernel.cause)
              : kernel.cause}
          </div>
        )}
        {open && <Details {...props} />}
      </div>
    </li>
  );
});

export function Kernels(): JSX.Element {
  const { store, stream, trans } = useServices();
  const { kernels } = store;
  const uptimeOf = ({ started_at, alive }: IKernel): number | null =>
    started_at && alive
      ? 60 *
        Math.max(0, Math.floor((store.now() - Date.parse(started_at)) / 6e4))
      : null;
  const known = ['online', 'missing', 'blocked'].includes(stream.connection);
  return (
    <div className="jp-Vigil-rows" onKeyDown={moveBetweenRows}>
      <ul className="jp-Vigil-list">
        {kernels.map(kernel => (
          <KernelRow
            key={kernel.id}
            kernel={kernel}
            uptime={uptimeOf(kernel)}
          />
        ))}
      </ul>
      {kernels.length === 0 && known && (
        <Message kind="hint">
          {trans.__('No kernel is running. Open a notebook to start one.')}
        </Message>
      )}
    </div>
  );
}
