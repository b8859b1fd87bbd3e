import { moveDownIcon, moveUpIcon } from '@jupyterlab/ui-components';
import React, { useLayoutEffect, useRef, useState } from 'react';
import { syntaxText } from '../model/format';
import type { IExecution } from '../model/types';
import { attempt } from '../shared/dialogs';
import { Action, Message, StateIcon } from '../shared/parts';
import { goToCell, useServices } from './services';

/** How many waiting cells are listed at first, and how many more on request. */
const FIRST_ROWS = 5;
const MORE_ROWS = 50;
const KEYS: Record<string, 'up' | 'down' | undefined> = {
  ArrowUp: 'up',
  ArrowDown: 'down'
};

function Waiting(props: {
  execution: IExecution;
  position: number;
  isLast: boolean;
}): JSX.Element {
  const { execution, position } = props;
  const services = useServices();
  const { rest, trans } = services;
  const button = useRef<HTMLButtonElement>(null);
  const hasMoved = useRef(false);
  // React moves a row by taking it out of the page, which drops the focus.
  useLayoutEffect(() => {
    if (hasMoved.current && document.activeElement === document.body) {
      button.current?.focus();
    }
  }, [position]);
  const move = (direction: 'up' | 'down'): Promise<void> => {
    hasMoved.current = true;
    return rest.move(execution.id, direction);
  };
  const goTo = trans.__('Go to cell');
  return (
    <li className="jp-Vigil-waiting" data-id={execution.id}>
      <div className="jp-Vigil-head">
        <button
          ref={button}
          type="button"
          className="jp-Vigil-toggle"
          title={trans.__('Go to cell. Alt+Up and Alt+Down move it.')}
          aria-keyshortcuts="Alt+ArrowUp Alt+ArrowDown"
          onClick={() =>
            void attempt(goTo, () => goToCell(services, execution))
          }
          onKeyDown={event => {
            const direction = event.altKey && KEYS[event.key];
            if (direction) {
              event.preventDefault();
              event.stopPropagation();
              void attempt(trans.__('Move cell'), () => move(direction));
            }
          }}
        >
          <StateIcon state="queued" />
          <span className="jp-Vigil-aside">{position}</span>
          <span className="jp-Vigil-name jp-Vigil-line">{execution.title}</span>
        </button>
        <div className="jp-Vigil-actions">
          {position > 1 && (
            <Action
              label={trans.__('Move up')}
              icon={moveUpIcon}
              run={() => move('up')}
            />
          )}
          {!props.isLast && (
            <Action
              label={trans.__('Move down')}
              icon={moveDownIcon}
              run={() => move('down')}
            />
          )}
        </div>
      </div>
      {execution.syntax_error && (
        <Message kind="warning">{syntaxText(execution, trans)}</Message>
      )}
    </li>
  );
}

/** Lists the cells that wait for a kernel, in the order in which they will run. */
export function Queue({ line }: { line: readonly IExecution[] }): JSX.Element {
  const { trans } = useServices();
  const [limit, setLimit] = useState(FIRST_ROWS);
  return (
    <div className="jp-Vigil-queue">
      <ol className="jp-Vigil-list" aria-label={trans.__('Waiting cells')}>
        {line.slice(0, limit).map((execution, at) => (
          <Waiting
            key={execution.id}
            execution={execution}
            position={at + 1}
            isLast={at === line.length - 1}
          />
        ))}
      </ol>
      {line.length > limit && (
        <Action
          label={trans.__('Show more of the %1 waiting', line.length)}
          run={() => setLimit(limit + MORE_ROWS)}
        />
      )}
    </div>
  );
}
