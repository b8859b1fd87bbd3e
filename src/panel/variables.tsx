import React from 'react';
import { formatDuration, formatSize } from '../model/format';
import { fullName } from '../model/names';
import type { IKernel } from '../model/types';
import {
  activityText,
  type ISnapshot,
  missingText,
  outcomeText,
  snapshotText
} from '../model/variables';
import { mayStop, restartAndKeep } from '../server/keeping';
import { askToConfirm } from '../shared/dialogs';
import { Action, InfoLine, Message, Meter } from '../shared/parts';
import { useFetched, useServices } from './services';

/** Shows a save or a restore that is under way, with Cancel. */
export function VariablesActivity(props: {
  kernel: IKernel;
}): JSX.Element | null {
  const { rest, trans } = useServices();
  const { id, variables } = props.kernel;
  const activity = variables?.activity;
  return activity ? (
    <>
      {activity.fraction !== null && (
        <Meter fraction={activity.fraction} label={trans.__('Progress')} />
      )}
      <Message kind="info">
        {activityText(activity, trans)}
        <Action
          label={trans.__('Cancel')}
          run={() => rest.cancelVariables(id)}
        />
      </Message>
    </>
  ) : null;
}

/** The buttons that save an opened kernel's variables, and how the last try went. */
export function VariablesActions(props: {
  kernel: IKernel;
}): JSX.Element | null {
  const services = useServices();
  const { rest, trans } = services;
  const { kernel } = props;
  const { variables } = kernel;
  if (!variables || variables.activity) {
    return null;
  }
  const label = trans.__('Restart and keep variables');
  const keep = async (): Promise<void> => {
    if (await mayStop(services, kernel, label, trans)) {
      await restartAndKeep(services, kernel.id, trans);
    }
  };
  const { outcome, unsaved } = variables;
  return (
    <>
      {outcome?.error ? (
        <Message kind="warning">{outcomeText(outcome, trans)}</Message>
      ) : (
        <InfoLine
          items={[
            outcome && outcomeText(outcome, trans),
            outcome &&
              unsaved > 0 &&
              trans.__('%1 of computing since', formatDuration(unsaved))
          ]}
        />
      )}
      {outcome?.missing.map(each => (
        <div key={each.name} className="jp-Vigil-quiet">
          {trans.__('Without %1', missingText(each, trans))}
        </div>
      ))}
      <div className="jp-Vigil-links">
        <Action
          label={trans.__('Save variables')}
          run={() => rest.saveVariables(kernel.id)}
        />
        <Action label={label} run={keep} />
      </div>
    </>
  );
}

function SnapshotRow({ snapshot }: { snapshot: ISnapshot }): JSX.Element {
  const { rest, store, trans } = useServices();
  const { id, path } = snapshot;
  const what = snapshotText(snapshot, store.now(), trans);
  const name = fullName(path, trans);
  const confirmed =
    (title: string, body: string, label: string, act: () => Promise<unknown>) =>
    async () => {
      if (await askToConfirm(title, body, label)) {
        await act();
      }
    };
  const [restore, remove] = [trans.__('Restore'), trans.__('Delete')];
  return (
    <li className="jp-Vigil-snapshot">
      <div className="jp-Vigil-name">{name}</div>
      <InfoLine items={[what]} />
      <div className="jp-Vigil-links">
        <Action
          label={restore}
          run={confirmed(
            trans.__('Restore %1?', what),
            trans.__(
              'They replace any of the same names in the kernel of %1.',
              name
            ),
            restore,
            () => rest.restore(path, id)
          )}
        />
        <Action
          label={remove}
          run={confirmed(
            trans.__('Delete %1?', what),
            trans.__(
              'They are erased from the disk. %1 and its kernel stay as they are.',
              name
            ),
            remove,
            () => rest.deleteSnapshot(id)
          )}
        />
      </div>
    </li>
  );
}

/** Lists what is saved, and for which notebooks that happens unasked. Empty if there is neither. */
export function SavedVariables(): JSX.Element | null {
  const { backend, rest, store, trans } = useServices();
  const { value } = useFetched(
    async () => (backend.link === 'online' ? rest.savedVariables() : undefined),
    store.variablesRevision
  );
  const asks = value?.save_variables === 'ask';
  const paths = !asks ? [] : value.consent_for_all ? [null] : value.consent_for;
  if (!value || !(value.snapshots.length || paths.length)) {
    return null;
  }
  return (
    <details className="jp-Vigil-saved">
      <summary>
        {trans.__(
          'Saved variables (%1)',
          formatSize(value.snapshots.reduce((sum, it) => sum + it.size, 0))
        )}
      </summary>
      <ul className="jp-Vigil-list">
        {value.snapshots.map(each => (
          <SnapshotRow key={each.id} snapshot={each} />
        ))}
      </ul>
      {paths.map(path => (
        <Message key={path} kind="hint">
          {path
            ? trans.__('Saving between cells in %1.', fullName(path, trans))
            : trans.__('Saving between cells in all notebooks.')}
          <Action
            label={trans.__('Stop')}
            run={() => rest.setConsent(path, false)}
          />
        </Message>
      ))}
    </details>
  );
}
