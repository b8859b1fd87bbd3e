import { Signal } from '@lumino/signaling';
import { AttentionReporter } from '../attention';

it('reports a first connection, real input once in 5 s, and hiding', () => {
  jest.useFakeTimers();
  const sent: boolean[] = [];
  const stream = {
    connection: 'online',
    connectionChanged: new Signal<unknown, void>({}),
    send: ({ looking }: { looking: boolean }) => sent.push(looking) > 0
  };
  const hidden = jest.spyOn(document, 'hidden', 'get').mockReturnValue(false);
  const listen = jest.spyOn(window, 'addEventListener');
  const reporter = new AttentionReporter(stream as any);
  const [, onKey] = listen.mock.calls.find(([type]) => type === 'keydown')!;
  const press = (isTrusted: boolean) => (onKey as any)({ isTrusted });

  stream.connectionChanged.emit();
  press(true);
  expect(sent.splice(0)).toEqual([true]);

  jest.advanceTimersByTime(5000);
  stream.connectionChanged.emit();
  press(false);
  expect(sent).toEqual([]);
  press(true);
  press(true);
  expect(sent.splice(0)).toEqual([true]);

  hidden.mockReturnValue(true);
  document.dispatchEvent(new Event('visibilitychange'));
  jest.advanceTimersByTime(5000);
  press(true);
  expect(sent).toEqual([false]);
  reporter.dispose();
  jest.useRealTimers();
});
