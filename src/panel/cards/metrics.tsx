import React from 'react';
import type { ICardProps } from '../../tokens';
import { extent, LineChart } from '../chart';
import { useServices } from '../services';
import { exactValue, formatValue } from './value';

const MAX_METRICS = 50;

function Trend(props: {
  name: string;
  points: readonly [number, number][];
}): JSX.Element {
  const { trans } = useServices();
  const [low, high] = extent(props.points.map(([, y]) => y)).map(formatValue);
  return (
    <dd className="jp-Vigil-trend">
      <LineChart
        points={props.points}
        label={trans.__('%1, between %2 and %3', props.name, low, high)}
      />
      <span className="jp-Vigil-axis" aria-hidden="true">
        <span>{high}</span>
        <span>{low}</span>
      </span>
    </dd>
  );
}

/** Shows the latest value of each prop, with a chart of its own once it has two values. */
export function MetricsCard({ props, history }: ICardProps): JSX.Element {
  const { trans } = useServices();
  const { title, step, ...values } = props;
  const series = new Map(Object.entries(history));
  return (
    <>
      <div className="jp-Vigil-cardTitle">
        <span>{formatValue(title ?? trans.__('Metrics'))}</span>
        {step !== undefined && (
          <span className="jp-Vigil-quiet">
            {trans.__('step %1', formatValue(step))}
          </span>
        )}
      </div>
      <dl className="jp-Vigil-metrics">
        {Object.entries(values)
          .slice(0, MAX_METRICS)
          .map(([name, value]) => {
            const points = (series.get(name) ?? []).filter(point =>
              point.every(Number.isFinite)
            );
            return (
              <div key={name}>
                <dt>{name}</dt>
                <dd title={exactValue(value)}>
                  {value === null ? '–' : formatValue(value)}
                </dd>
                {points.length > 1 && <Trend name={name} points={points} />}
              </div>
            );
          })}
      </dl>
    </>
  );
}
