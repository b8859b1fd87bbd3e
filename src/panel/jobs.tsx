import { HTMLSelect } from '@jupyterlab/ui-components';
import { Debouncer } from '@lumino/polling';
import React, { useEffect, useMemo, useReducer, useState } from 'react';
import { stateWord } from '../model/format';
import { varyingParameters } from '../model/names';
import { type ExecutionState, type IJob, isActive } from '../model/types';
import { History, type IJobFilter } from './history';
import { JobRow } from './job';
import { Action, Message, moveBetweenRows } from '../shared/parts';
import { useFetched, useServices } from './services';

const ENDED: ExecutionState[] = [
  'done',
  'error',
  'timeout',
  'interrupted',
  'died',
  'skipped',
  'lost'
];
const TYPING_PAUSE = 200;
/** The most active jobs that are listed, since a script can queue thousands. */
const MAX_ACTIVE_ROWS = 200;

function Filters(props: {
  onChange: (filter: IJobFilter) => void;
}): JSX.Element {
  const { onChange } = props;
  const { trans } = useServices();
  const [text, setText] = useState('');
  const [states, setStates] = useState('');
  useEffect(() => {
    const debouncer = new Debouncer(
      () => onChange({ text, states }),
      TYPING_PAUSE
    );
    void debouncer.invoke();
    return () => debouncer.dispose();
  }, [onChange, text, states]);
  return (
    <div className="jp-Vigil-filters">
      {/* JupyterLab's FilterBox holds a button that screen readers cannot name. */}
      <input
        type="search"
        className="jp-Vigil-input"
        aria-label={trans.__(
          'Filter jobs by path, parameter, code, cause or output'
        )}
        placeholder={trans.__('Filter jobs')}
        onChange={event => setText(event.target.value.trim())}
      />
      <HTMLSelect
        aria-label={trans.__('Filter jobs by state')}
        value={states}
        onChange={event => setStates(event.target.value)}
        options={[
          { value: '', label: trans.__('All') },
          { value: 'queued,running,input', label: trans.__('Active') },
          { value: 'error,timeout,died,lost', label: trans.__('Failed') },
          ...ENDED.map(value => ({ value, label: stateWord(value, trans) }))
        ]}
      />
    </div>
  );
}

/** Returns a history for the filter, and a function that starts it afresh. */
function useHistory({ text, states }: IJobFilter): [History, () => void] {
  const { backend, store } = useServices();
  const [generation, restart] = useReducer((count: number) => count + 1, 0);
  const [, repaint] = useReducer((count: number) => count + 1, 0);
  const history = useMemo(() => {
    void generation;
    const made = new History({ text, states }, query => backend.history(query));
    made.changed.connect(() => repaint());
    return made;
  }, [text, states, generation, backend]);
  useEffect(() => {
    const onChange: Parameters<typeof store.changed.connect>[0] = (
      _,
      change
    ) => {
      if (change.type === 'history_cleared') {
        restart();
      } else if (change.type === 'jobs_deleted') {
        history.remove(change.job_ids);
      }
    };
    store.changed.connect(onChange);
    return () => void store.changed.disconnect(onChange);
  }, [history, store]);
  const jobs = store.jobs.map(job => job.id + isActive(job.state));
  useFetched(
    () => history.refresh(),
    JSON.stringify([text, states, generation, jobs])
  );
  return [history, restart];
}

function Empty({ history }: { history: History }): JSX.Element | null {
  const { trans, stream } = useServices();
  const { text, states } = history.filter;
  if (history.error || ['offline', 'forbidden'].includes(stream.connection)) {
    return null;
  }
  return (
    <Message kind="hint">
      {!history.loaded
        ? trans.__('Loading jobs…')
        : text || states
          ? trans.__('No job matches. Change the text or the state above.')
          : trans.__('No jobs yet. Run a cell, and it shows up here.')}
    </Message>
  );
}

export function Jobs(): JSX.Element {
  const { trans, store, stream } = useServices();
  const [filter, setFilter] = useState<IJobFilter>({ text: '', states: '' });
  const [history, restart] = useHistory(filter);
  const { active, ended } = history.rows(store.jobs);
  const runs = [...active.slice(0, MAX_ACTIVE_ROWS), ...ended].filter(
    job => job.parameters
  );
  const now = store.now();
  const today = new Date(now).setHours(0, 0, 0, 0);

  // Keep both groups in one list, so that a job which ends stays open and keeps the focus.
  const group = (label: string, jobs: IJob[]): JSX.Element[] =>
    jobs.length
      ? [
          <li key={`group ${label}`} className="jp-Vigil-group">
            {label}
          </li>,
          ...jobs.map(job => (
            <JobRow
              key={job.id}
              job={job}
              varying={varyingParameters(job, runs).join('\n')}
              now={isActive(job.state) ? now : today}
            />
          ))
        ]
      : [];
  const unlisted = active.length - MAX_ACTIVE_ROWS;
  return (
    <>
      <Filters onChange={setFilter} />
      <div className="jp-Vigil-rows" onKeyDown={moveBetweenRows}>
        {history.trimmed && (
          <Action label={trans.__('Back to the newest jobs')} run={restart} />
        )}
        <ul className="jp-Vigil-list">
          {[
            ...group(
              unlisted > 0
                ? trans.__('Active, with %1 more in line', unlisted)
                : trans.__('Active'),
              active.slice(0, MAX_ACTIVE_ROWS)
            ),
            ...group(trans.__('History'), ended)
          ]}
        </ul>
        {active.length + ended.length === 0 && <Empty history={history} />}
        {history.error && stream.connection === 'online' && (
          <Message kind="error">
            {trans.__('Could not load the history: %1', history.error)}
            <Action label={trans.__('Try again')} run={restart} />
          </Message>
        )}
        {history.hasOlder && (
          <Action
            label={trans.__('Show older jobs')}
            run={() => history.older()}
          />
        )}
      </div>
    </>
  );
}
