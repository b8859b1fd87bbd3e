/** A kernel's variables, as rows that open to their values. They are read only when asked for. */
import type { TranslationBundle } from '@jupyterlab/translation';
import { refreshIcon } from '@jupyterlab/ui-components';
import React, { useState } from 'react';
import { formatDateTime, formatMemory } from '../model/format';
import type { IVariable } from '../server/protocol';
import type { RestClient } from '../server/restapi';
import { Action, Message, Scroll, Toggle } from '../shared/parts';
import { useAnswer } from './answer';

const GLOBAL = 'global';
/** How many variables of one scope are shown at first. */
const FIRST_ROWS = 20;

/** Where values come from, and when to read them again. */
interface ISource {
  readonly rest: RestClient;
  readonly trans: TranslationBundle;
  readonly kernelId: string;
  readonly revision: string;
}

interface IRowProps {
  source: ISource;
  scope: string;
  variable: IVariable;
}

/** Shows a value's text, if `offset` is 0, and a page of its members from there on. */
function Value(props: IRowProps & { offset: number }): JSX.Element {
  const { source, scope, variable, offset } = props;
  const { rest, trans, kernelId, revision } = source;
  const [showsNext, setShowsNext] = useState(false);
  const { value, error } = useAnswer(
    () => rest.showVariable(kernelId, { name: variable.name, scope, offset }),
    revision
  );
  if (error || !value) {
    return (
      <Message kind={error ? 'warning' : 'hint'}>
        {error ?? trans.__('Looking…')}
      </Message>
    );
  }
  return (
    <>
      {offset === 0 && (
        <Scroll label={trans.__('Value of %1', variable.name)}>
          <pre data-wraps={!value.text.includes('\n')}>{value.text}</pre>
        </Scroll>
      )}
      <Rows source={source} scope={scope} variables={value.members} />
      {value.omitted > 0 &&
        (showsNext ? (
          <Value {...props} offset={offset + value.members.length} />
        ) : (
          <Action
            label={trans.__('%1 more', value.omitted.toLocaleString())}
            run={() => setShowsNext(true)}
          />
        ))}
    </>
  );
}

function Row(props: IRowProps): JSX.Element {
  const { name, label, type, size, exact, partial, summary } = props.variable;
  const [open, setOpen] = useState(false);
  return (
    <li className="jp-Vigil-variable">
      <Toggle open={open} setOpen={setOpen} title={`${name}\n${summary}`}>
        <span className="jp-Vigil-name">{label ?? name}</span>
        <span className="jp-Vigil-type">{type}</span>
        <span className="jp-Vigil-summary">{summary}</span>
        <span className="jp-Vigil-aside">
          {(partial ? '>' : exact ? '' : '~') + formatMemory(size)}
        </span>
      </Toggle>
      {open && (
        <div className="jp-Vigil-value">
          <Value {...props} offset={0} />
        </div>
      )}
    </li>
  );
}

function Rows(
  props: Omit<IRowProps, 'variable'> & { variables: IVariable[] }
): JSX.Element | null {
  const { source, scope, variables } = props;
  return variables.length ? (
    <ul className="jp-Vigil-list">
      {variables.map(each => (
        <Row key={each.name} source={source} scope={scope} variable={each} />
      ))}
    </ul>
  ) : null;
}

/** Shows the variables of one function, or the global ones. */
function Scope(
  props: Parameters<typeof Rows>[0] & { heading: string | null }
): JSX.Element {
  const { heading, source, variables } = props;
  const [count, setCount] = useState(FIRST_ROWS);
  const hidden = variables.length - count;
  return (
    <>
      {heading && <div className="jp-Vigil-scope">{heading}</div>}
      <Rows {...props} variables={variables.slice(0, count)} />
      {hidden > 0 && (
        <Action
          label={source.trans.__('%1 smaller ones', hidden)}
          run={() => setCount(Infinity)}
        />
      )}
    </>
  );
}

/** Lists the running functions' locals and then the globals, each largest first. */
export function Variables(props: ISource): JSX.Element {
  const { rest, trans, kernelId } = props;
  const [refreshes, setRefreshes] = useState(0);
  const revision = `${props.revision} ${refreshes}`;
  const { value, error } = useAnswer(
    async () => ({
      ...(await rest.variables(kernelId)),
      readAt: new Date().toISOString()
    }),
    revision
  );
  const variables = value?.variables ?? [];
  const scopes = [...new Set(variables.map(each => each.scope!))].sort(
    (a, b) => Number(a === GLOBAL) - Number(b === GLOBAL)
  );
  const headingOf = (scope: string): string | null =>
    scope !== GLOBAL
      ? trans.__('In %1', scope)
      : scopes.length > 1
        ? trans.__('Global')
        : null;
  return (
    <div className="jp-Vigil-namespace">
      <div className="jp-Vigil-reading">
        <span>
          {value
            ? trans.__('As of %1', formatDateTime(value.readAt))
            : !error && trans.__('Looking…')}
        </span>
        <Action
          label={trans.__('Refresh variables')}
          icon={refreshIcon}
          run={() => setRefreshes(count => count + 1)}
        />
      </div>
      <div role="status">
        {error && <Message kind="warning">{error}</Message>}
      </div>
      {value && !variables.length && (
        <Message kind="hint">{trans.__('No variables.')}</Message>
      )}
      {scopes.map(scope => (
        <Scope
          key={scope}
          heading={headingOf(scope)}
          // Open values are read again once the list has been, and not while the kernel is silent.
          source={{ ...props, revision: value!.readAt }}
          scope={scope}
          variables={variables.filter(each => each.scope === scope)}
        />
      ))}
      {!!value?.omitted && (
        <Message kind="hint">
          {trans.__('The %1 smallest are not listed.', value.omitted)}
        </Message>
      )}
    </div>
  );
}
