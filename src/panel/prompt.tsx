import { Button } from '@jupyterlab/ui-components';
import React, { useReducer, useRef } from 'react';
import type { IExecution } from '../model/types';
import { attempt } from '../shared/dialogs';
import { useServices } from './services';

/** The box that answers a cell's prompt. Each prompt takes one answer. */
export function Prompt({ execution }: { execution: IExecution }): JSX.Element {
  const { activity, trans, vigil } = useServices();
  const { id, password, text } = execution.prompt!;
  const [, repaint] = useReducer((count: number) => count + 1, 0);
  /** The prompt whose answer is on its way, or has been taken. */
  const answered = useRef<string | null>(null);
  const value = activity.draftOf(execution);
  const edit = (typed: string): void => {
    activity.keepDraft(execution, typed);
    repaint();
  };
  const send = async (): Promise<void> => {
    answered.current = id ?? '';
    try {
      await vigil.answer(execution.id, value, id);
    } catch (error) {
      answered.current = null;
      throw error;
    }
    // With no id, the next prompt cannot be told from this one.
    answered.current = id ?? null;
    activity.dropDraft(execution);
    repaint();
  };
  return (
    <form
      className="jp-Vigil-answer"
      onSubmit={event => {
        event.preventDefault();
        if (answered.current !== (id ?? '')) {
          void attempt(trans.__('Answer'), send);
        }
      }}
    >
      <label>
        <span>{text.trim() || trans.__('Input')}</span>
        <input
          type={password ? 'password' : 'text'}
          className="jp-Vigil-input"
          autoComplete="off"
          value={value}
          onChange={event => edit(event.target.value)}
          onKeyDown={event =>
            event.repeat && event.key === 'Enter' && event.preventDefault()
          }
        />
      </label>
      <Button
        minimal
        type="submit"
        className="jp-Vigil-textAction"
        // The next prompt may have come between the two clicks of a double click.
        onClick={event => event.detail > 1 && event.preventDefault()}
      >
        {trans.__('Answer')}
      </Button>
    </form>
  );
}
