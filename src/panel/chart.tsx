import React from 'react';

type Point = readonly [x: number, y: number];

export function extent(values: readonly number[]): [number, number] {
  return [Math.min(...values), Math.max(...values)];
}

/** Draws a line that fills its box, scaled to `range` or else to its own lowest and highest value. */
export function LineChart(props: {
  points: readonly Point[];
  range?: [number, number];
  label: string;
}): JSX.Element {
  const { points, label } = props;
  const scale = (value: number, [low, high]: [number, number]): number =>
    high > low ? (100 * (value - low)) / (high - low) : 50;
  const xs = extent(points.map(([x]) => x));
  const ys = props.range ?? extent(points.map(([, y]) => y));
  const line = points
    .map(([x, y]) => [scale(x, xs), 100 - scale(y, ys)].map(n => n.toFixed(1)))
    .join(' ');
  return (
    <svg
      className="jp-Vigil-chart"
      viewBox="0 0 100 100"
      preserveAspectRatio="none"
      role="img"
      aria-label={label}
    >
      {points.length > 1 && <polygon points={`0,100 ${line} 100,100`} />}
      <polyline points={line} />
    </svg>
  );
}
