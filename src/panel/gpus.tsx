import React from 'react';
import { formatMemory } from '../model/format';
import type { IGpu } from '../model/types';
import { InfoLine } from '../shared/parts';
import { useServices } from './services';

function GpuRow({ gpu }: { gpu: IGpu }): JSX.Element {
  const { trans } = useServices();
  const { index, name, utilization, memory, memory_total } = gpu;
  const title = trans.__('GPU %1: %2', index, name);
  return (
    <li className="jp-Vigil-gpu">
      <div className="jp-Vigil-name" title={title}>
        {title}
      </div>
      <InfoLine
        items={[
          utilization === null
            ? trans.__('use unknown')
            : trans.__('%1 busy', `${utilization}%`),
          memory === null || memory_total === null
            ? trans.__('memory unknown')
            : trans.__(
                '%1 of %2',
                formatMemory(memory),
                formatMemory(memory_total)
              )
        ]}
      />
    </li>
  );
}

/** Lists the server's GPUs. Empty if it has none. */
export function Gpus(): JSX.Element | null {
  const { gpus } = useServices().store;
  return gpus.length ? (
    <ul className="jp-Vigil-gpus">
      {gpus.map(gpu => (
        <GpuRow key={gpu.index} gpu={gpu} />
      ))}
    </ul>
  ) : null;
}
