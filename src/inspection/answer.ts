import { useEffect, useState } from 'react';
import { messageOf } from '../shared/errors';

export interface IAnswer<Value> {
  /** The last one that came. It stays while the next is asked for, and after that has failed. */
  readonly value?: Value;
  readonly error?: string;
}

/** Asks once for each `question`, and drops an answer that a later question has overtaken. */
export function useAnswer<Value>(
  ask: () => Promise<Value>,
  question: string | number
): IAnswer<Value> {
  const [answer, setAnswer] = useState<IAnswer<Value>>({});
  useEffect(() => {
    let isWanted = true;
    ask().then(
      value => isWanted && setAnswer({ value }),
      error =>
        isWanted && setAnswer(last => ({ ...last, error: messageOf(error) }))
    );
    return () => void (isWanted = false);
    // eslint-disable-next-line react-hooks/exhaustive-deps -- `question` stands for all that `ask` uses.
  }, [question]);
  return answer;
}
