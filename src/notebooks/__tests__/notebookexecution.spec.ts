import { Signal } from '@lumino/signaling';
import { PaintScheduler } from '../../output/paintscheduler';
import { NotebookExecution } from '../notebookexecution';

/** A cell that the server calls done, while the page's future is not. */
function lagging(wire: { state: string; silence: number | null }) {
  const send = jest.fn(() => true);
  const run = Object.assign(wire, {
    changed: new Signal({}),
    futureState: 'pending',
    isReliable: true,
    execution: {}
  });
  const host = {
    model: {},
    stream: { send, holdsLeases: true },
    scheduler: new PaintScheduler()
  };
  const sharedModel = { getSource: () => '', changed: new Signal({}) };
  const entry = new NotebookExecution(
    { id: 'c', sharedModel } as any,
    run as any,
    host as any
  );
  entry.update({ id: 'e', state: 'done', revision: 1 } as any);
  return { entry, send };
}

describe('a cell whose output arrives after its end is reported', () => {
  beforeEach(() => jest.useFakeTimers());
  afterEach(() => jest.useRealTimers());

  it('keeps its future if the reply is here and the page is only behind', async () => {
    const { entry, send } = lagging({ state: 'done', silence: null });
    expect(entry.execution.state).toBe('running');
    await jest.advanceTimersByTimeAsync(60_000);
    expect(entry.execution.state).toBe('done');
    expect(send).not.toHaveBeenCalled();
    expect(entry.source).toBe('future');
  });

  it('waits while messages come, and turns to the server once they stop', async () => {
    const wire = { state: 'running', silence: 9000 };
    const { entry, send } = lagging(wire);
    await jest.advanceTimersByTimeAsync(60_000);
    expect(entry.execution.state).toBe('running');
    expect(send).not.toHaveBeenCalled();

    wire.silence = 10_000;
    await jest.advanceTimersByTimeAsync(2000);
    expect(entry.execution.state).toBe('done');
    expect(send.mock.calls).toEqual([[{ type: 'follow', id: 'e' }]]);
    expect(entry.source).toBe('server');
  });
});
