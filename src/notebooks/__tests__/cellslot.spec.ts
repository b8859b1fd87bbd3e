import { Signal } from '@lumino/signaling';
import { Pacer } from '../../execution/output/pacer';
import { CellSlot } from '../cellslot';

/** A cell that the server calls done, while the page's future is not. */
function lagging(wire: { state: string; silence: number | null }) {
  const send = jest.fn(() => true);
  const run = Object.assign(wire, {
    changed: new Signal({}),
    futureState: 'pending',
    execution: {}
  });
  const host = {
    model: {},
    stream: { send, holdsLeases: true },
    pacer: new Pacer(),
    changed() {}
  };
  const sharedModel = { getSource: () => '', changed: new Signal({}) };
  const slot = new CellSlot(
    { id: 'c', sharedModel } as any,
    run as any,
    host as any
  );
  slot.update({ id: 'e', state: 'done', revision: 1 } as any);
  return { slot, send };
}

describe('a cell whose output lags behind the news of its end', () => {
  beforeEach(() => jest.useFakeTimers());
  afterEach(() => jest.useRealTimers());

  it('keeps its future if the reply is here and the page is only behind', () => {
    const { slot, send } = lagging({ state: 'done', silence: null });
    expect(slot.execution.state).toBe('running');
    jest.advanceTimersByTime(60_000);
    expect(slot.execution.state).toBe('done');
    expect(send).not.toHaveBeenCalled();
  });

  it('waits while messages come, and turns to the server once they stop', () => {
    const wire = { state: 'running', silence: 9000 };
    const { slot, send } = lagging(wire);
    jest.advanceTimersByTime(60_000);
    expect(slot.execution.state).toBe('running');
    expect(send).not.toHaveBeenCalled();

    wire.silence = 10_000;
    jest.advanceTimersByTime(2000);
    expect(slot.execution.state).toBe('done');
    expect(send.mock.calls).toEqual([[{ type: 'follow', id: 'e' }]]);
  });
});
