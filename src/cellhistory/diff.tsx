import React from 'react';
import type { DiffRow } from '../server/protocol';

/** Shows two pieces of code side by side. A changed line bears a sign as well as a colour. */
export function Diff(props: {
  rows: readonly DiffRow[];
  label: string;
}): JSX.Element {
  return (
    <table className="jp-Vigil-diff" aria-label={props.label}>
      <tbody>
        {props.rows.map(([left, right], at) => (
          <tr key={at}>
            <td>
              {left === right ? left : left !== null && <del>{left}</del>}
            </td>
            <td>
              {left === right ? right : right !== null && <ins>{right}</ins>}
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
