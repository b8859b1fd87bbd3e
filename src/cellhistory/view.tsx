import type { IRenderMimeRegistry } from '@jupyterlab/rendermime';
import type { TranslationBundle } from '@jupyterlab/translation';
import React, { useEffect, useState } from 'react';
import {
  elapsed,
  executionWord,
  formatDateTime,
  formatDuration,
  formatTime
} from '../model/format';
import type { Store } from '../model/store';
import { type IExecution, isActive } from '../model/types';
import type { ICellRecord, IOutputsRecord } from '../server/protocol';
import type { RestClient } from '../server/restapi';
import { attempt } from '../shared/dialogs';
import { messageOf } from '../shared/errors';
import { stateIcons } from '../shared/icons';
import { Diff } from './diff';
import { RunOutputs } from './outputs';

export interface ICellHistoryProps {
  /** Returns the notebook's present path. */
  path(): string;
  /** The cell's id, and any other that it has run under. */
  cellIds: readonly string[];
  rest: RestClient;
  store: Store;
  rendermime: IRenderMimeRegistry;
  trans: TranslationBundle;
  /** Puts a run into the cell. Throws if it cannot. */
  bringBack(run: ICellRecord, outputs: IOutputsRecord): void;
}

/** Fetches a value whenever `key` changes. It never gives the value of an earlier key. */
function useValue<Value>(
  key: string,
  fetch: () => Promise<Value>
): { value?: Value; error?: string } {
  const [result, setResult] = useState<{
    key: string;
    value?: Value;
    error?: string;
  }>();
  useEffect(() => {
    let isCurrent = true;
    fetch().then(
      value => isCurrent && setResult({ key, value }),
      error => isCurrent && setResult({ key, error: messageOf(error) })
    );
    return () => void (isCurrent = false);
    // eslint-disable-next-line react-hooks/exhaustive-deps -- The key stands for all that `fetch` reads.
  }, [key]);
  return result?.key === key ? result : {};
}

/** Returns the cell's runs, newest first, and fetches them again as they start, end or are erased. */
function useRuns(props: ICellHistoryProps): {
  runs?: ICellRecord[];
  error?: string;
} {
  const { cellIds, rest, store } = props;
  const [change, setChange] = useState('');
  const [runs, setRuns] = useState<ICellRecord[]>();
  useEffect(() => {
    const onChange: Parameters<typeof store.changed.connect>[0] = (_, it) => {
      if (it.type === 'execution') {
        const { id, cell_id, state } = it.execution;
        if (cellIds.includes(cell_id ?? '')) {
          setChange(`${id} ${state}`);
        }
      } else if (['jobs_deleted', 'snapshot'].includes(it.type)) {
        setChange(String(it.seq));
      }
    };
    store.changed.connect(onChange);
    return () => void store.changed.disconnect(onChange);
  }, [cellIds, store]);
  const { value, error } = useValue(change, () =>
    rest.runsOf(props.path(), cellIds)
  );
  useEffect(() => value && setRuns(value), [value]);
  return { runs, error };
}

function nameOf(run: IExecution, now: number): string {
  const count = run.execution_count === null ? '' : `[${run.execution_count}] `;
  return count + formatTime(run.started_at!, now);
}

function RunList(props: {
  runs: ICellRecord[];
  chosen: ICellRecord[];
  choose(side: number, id: string): void;
  now: number;
  trans: TranslationBundle;
}): JSX.Element {
  const { now, trans } = props;
  const sides = [trans.__('Left'), trans.__('Right')];
  return (
    // A form of its own keeps these radio buttons apart from those of another cell's history.
    <form className="jp-Vigil-runs">
      <table aria-label={trans.__('Runs')}>
        <thead>
          <tr>
            {[
              ...sides,
              trans.__('Started'),
              trans.__('Duration'),
              trans.__('Outcome'),
              trans.__('Last line')
            ].map(label => (
              <th key={label}>{label}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {props.runs.map(run => {
            const StateIcon = (stateIcons[run.state] ?? stateIcons.lost).react;
            return (
              <tr key={run.id} data-state={run.state}>
                {sides.map((label, side) => (
                  <td key={side}>
                    <input
                      type="radio"
                      name={label}
                      aria-label={`${label}: ${nameOf(run, now)}`}
                      checked={props.chosen[side] === run}
                      onChange={() => props.choose(side, run.id)}
                    />
                  </td>
                ))}
                <td title={formatDateTime(run.started_at!)}>
                  {nameOf(run, now)}
                </td>
                <td>{run.ended_at && formatDuration(elapsed(run, now)!)}</td>
                <td>
                  <span className="jp-Vigil-stateIcon" data-state={run.state}>
                    <StateIcon tag="span" />
                  </span>
                  {executionWord(run, trans)}
                </td>
                <td>{run.cause ?? run.last_line}</td>
              </tr>
            );
          })}
        </tbody>
      </table>
    </form>
  );
}

function Comparison(
  props: ICellHistoryProps & { pair: ICellRecord[] }
): JSX.Element {
  const { pair, rest, store, trans } = props;
  const [left, right] = pair;
  const key = pair.map(run => `${run.id} ${run.revision}`).join();
  const { value, error } = useValue(key, () =>
    Promise.all([
      rest.compare(left.id, right.id),
      Promise.all(pair.map(run => rest.outputs(run.id)))
    ])
  );
  if (!value) {
    return <p role="status">{error ?? trans.__('Loading…')}</p>;
  }
  const [{ rows, upstream }, outputs] = value;
  const bringBack = trans.__('Bring Back');
  const isSame = rows.every(([a, b]) => a === b);
  return (
    <>
      <div className="jp-Vigil-sides jp-Vigil-sideHeads">
        {pair.map((run, side) => (
          <div key={side}>
            <strong>{nameOf(run, store.now())}</strong>
            <button
              className="jp-mod-styled jp-mod-reject"
              title={trans.__('Put this code and output into the cell')}
              disabled={isActive(run.state)}
              onClick={({ detail }) =>
                detail < 2 &&
                void attempt(bringBack, () =>
                  props.bringBack(run, outputs[side])
                )
              }
            >
              {bringBack}
            </button>
          </div>
        ))}
      </div>
      <h3>{isSame ? trans.__('Code: the same') : trans.__('Code')}</h3>
      <Diff rows={rows} label={trans.__('Code')} />
      {upstream.map(({ names, rows, title }, at) => (
        <React.Fragment key={at}>
          <h3>{trans.__('The cell that set %1', names.join(', '))}</h3>
          <Diff rows={rows} label={title} />
        </React.Fragment>
      ))}
      <h3>{trans.__('Output')}</h3>
      <div className="jp-Vigil-sides jp-Vigil-sideOutputs">
        {outputs.map((record, side) =>
          record.outputs.length ? (
            <RunOutputs key={side} {...props} record={record} />
          ) : (
            <p key={side}>{trans.__('No output')}</p>
          )
        )}
      </div>
    </>
  );
}

/** Lists a cell's runs, and shows two of them side by side: at first, the last two. */
export function CellHistory(props: ICellHistoryProps): JSX.Element {
  const { store, trans } = props;
  const { runs, error } = useRuns(props);
  const [ids, setIds] = useState<(string | null)[]>([null, null]);
  if (!runs?.length) {
    const empty = trans.__('The history has no run of this cell.');
    return (
      <p role="status">{error ?? (runs ? empty : trans.__('Loading…'))}</p>
    );
  }
  const pair = [runs[1] ?? runs[0], runs[0]].map(
    (fallback, side) => runs.find(run => run.id === ids[side]) ?? fallback
  );
  return (
    <>
      <RunList
        runs={runs}
        chosen={pair}
        choose={(side, id) =>
          setIds(ids.map((it, at) => (at === side ? id : it)))
        }
        now={store.now()}
        trans={trans}
      />
      <Comparison {...props} pair={pair} />
    </>
  );
}
