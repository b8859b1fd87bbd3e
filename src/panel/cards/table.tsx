import React, { useState } from 'react';
import type { ICardProps } from '../../tokens';
import { Action, Scroll } from '../../shared/parts';
import { useServices } from '../services';
import { exactValue, formatValue } from './value';

const MAX_ROWS = 200;
const MAX_COLUMNS = 50;

function isRecord(row: unknown): row is Record<string, unknown> {
  return typeof row === 'object' && row !== null && !Array.isArray(row);
}

/** Shows `rows` as a table. A row is a list, or an object keyed by column. `labels` name the rows. */
export function TableCard({ props }: ICardProps): JSX.Element {
  const { trans } = useServices();
  const [isExact, setExact] = useState(false);
  const all = props.rows ?? [];
  if (!Array.isArray(all)) {
    throw new TypeError(trans.__('"rows" must be a list.'));
  }
  const rows: unknown[] = all.slice(0, MAX_ROWS);
  const columns: string[] = (
    Array.isArray(props.columns)
      ? props.columns.map(String)
      : [...new Set(rows.filter(isRecord).flatMap(Object.keys))]
  ).slice(0, MAX_COLUMNS);
  const cellsOf = (row: unknown): unknown[] =>
    isRecord(row)
      ? columns.map(name => (Object.hasOwn(row, name) ? row[name] : null))
      : [row].flat().slice(0, MAX_COLUMNS);
  const labels = Array.isArray(props.labels) ? props.labels : null;
  const cells = rows.map(cellsOf);
  const isRounded = cells
    .flat()
    .some(value => formatValue(value) !== exactValue(value));
  const title = formatValue(props.title ?? trans.__('Table'));
  return (
    <>
      <div className="jp-Vigil-cardTitle">{title}</div>
      <Scroll label={title}>
        <table className="jp-Vigil-table">
          {columns.length > 0 && (
            <thead>
              <tr>
                {labels && <td />}
                {columns.map((name, index) => (
                  <th key={index} scope="col">
                    {formatValue(name)}
                  </th>
                ))}
              </tr>
            </thead>
          )}
          <tbody>
            {cells.map((row, y) => (
              <tr key={y}>
                {labels && <th scope="row">{formatValue(labels[y])}</th>}
                {row.map((value, x) => (
                  <td key={x} title={exactValue(value)}>
                    {isExact ? exactValue(value) : formatValue(value)}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </Scroll>
      {isRounded && (
        <div className="jp-Vigil-links">
          <Action
            label={
              isExact ? trans.__('Round values') : trans.__('Show exact values')
            }
            run={() => setExact(!isExact)}
          />
        </div>
      )}
      {all.length > rows.length && (
        <p className="jp-Vigil-quiet">
          {trans.__('The first %1 of %2 rows.', rows.length, all.length)}
        </p>
      )}
    </>
  );
}
