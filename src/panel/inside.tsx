/** What a kernel's row opens to on demand: its variables, and its child processes. */
import { refreshIcon } from '@jupyterlab/ui-components';
import React, { useState } from 'react';
import { useAnswer } from '../inspection/answer';
import { Stack } from '../inspection/stack';
import { Variables } from '../inspection/variables';
import { formatMemory } from '../model/format';
import type { IKernel, IProcess } from '../model/types';
import { Action, Message, Toggle } from '../shared/parts';
import { useServices } from './services';

export function KernelVariables(props: {
  kernel: IKernel;
  open: boolean;
  setOpen: (open: boolean) => void;
}): JSX.Element | null {
  const { kernel, open, setOpen } = props;
  const { backend, inView, rest, trans } = useServices();
  if (!kernel.shows_variables || backend.link !== 'online') {
    return null;
  }
  return (
    <div className="jp-Vigil-inside" data-part="variables">
      <Toggle open={open} setOpen={setOpen}>
        <span className="jp-Vigil-name">{trans.__('Variables')}</span>
      </Toggle>
      {open && inView && (
        <Variables
          key={kernel.started_at}
          rest={rest}
          trans={trans}
          kernelId={kernel.id}
          revision={String(kernel.busy)}
        />
      )}
    </div>
  );
}

function WorkerStack(props: { kernelId: string; pid: number }): JSX.Element {
  const { rest, trans } = useServices();
  const [refreshes, setRefreshes] = useState(0);
  const { value, error } = useAnswer(
    () => rest.workerStack(props.kernelId, props.pid),
    refreshes
  );
  return (
    <>
      <div className="jp-Vigil-reading">
        <span>{trans.__('Its stack, outermost call first')}</span>
        <Action
          label={trans.__('Refresh stack')}
          icon={refreshIcon}
          run={() => setRefreshes(count => count + 1)}
        />
      </div>
      {value && !error ? (
        <div className="jp-Vigil-stack">
          <Stack stack={value} trans={trans} />
        </div>
      ) : (
        <Message kind="hint">{error ?? trans.__('Looking…')}</Message>
      )}
    </>
  );
}

function ProcessRow(props: {
  kernelId: string;
  process: IProcess;
}): JSX.Element {
  const { pid, command, cpu, memory } = props.process;
  const [open, setOpen] = useState(false);
  const { trans } = useServices();
  return (
    <li className="jp-Vigil-process">
      <Toggle open={open} setOpen={setOpen} title={command}>
        <span className="jp-Vigil-name">{`${pid} ${command}`}</span>
        <span className="jp-Vigil-aside">
          {`${trans.__('CPU %1', `${Math.round(cpu)}%`)} · ${formatMemory(memory)}`}
        </span>
      </Toggle>
      {open && (
        <div className="jp-Vigil-value">
          <div className="jp-Vigil-quiet">{command}</div>
          <WorkerStack kernelId={props.kernelId} pid={pid} />
        </div>
      )}
    </li>
  );
}

/** Lists a kernel's child processes. Empty while it has none. */
export function KernelProcesses(props: {
  kernel: IKernel;
}): JSX.Element | null {
  const { id, processes } = props.kernel;
  const [open, setOpen] = useState(false);
  const { trans } = useServices();
  return processes?.length ? (
    <div className="jp-Vigil-inside" data-part="processes">
      <Toggle open={open} setOpen={setOpen}>
        <span className="jp-Vigil-name">
          {trans._n('%1 child process', '%1 child processes', processes.length)}
        </span>
      </Toggle>
      {open && (
        <ul className="jp-Vigil-list">
          {processes.map(each => (
            <ProcessRow key={each.pid} kernelId={id} process={each} />
          ))}
        </ul>
      )}
    </div>
  ) : null;
}
