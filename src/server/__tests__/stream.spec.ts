import { EventStream } from '../stream';

const PING = { type: 'ping', now: new Date(0).toISOString(), interval: 5 };

const settle = (milliseconds: number) =>
  jest.advanceTimersByTimeAsync(milliseconds);

class Socket {
  static last: Socket;
  onmessage!: (event: { data: string }) => void;
  close = jest.fn();
  constructor() {
    Socket.last = this;
  }
  receive(message: object) {
    this.onmessage({ data: JSON.stringify(message) });
  }
}

let stream: EventStream;
let socket: Socket;
let becomeIdle: () => void;

beforeEach(async () => {
  jest.useFakeTimers();
  window.requestIdleCallback = callback => {
    becomeIdle = callback as () => void;
    return 0;
  };
  const settings = { WebSocket: Socket, wsUrl: 'ws://localhost/' };
  stream = new EventStream({ settings } as any);
  await settle(100);
  socket = Socket.last;
  socket.receive(PING);
  stream.expectAnswer(3000);
  await settle(2000);
  stream.expectAnswer(3000);
  await settle(1100);
});

afterEach(() => {
  stream.dispose();
  jest.useRealTimers();
});

it('hangs up when an answer is overdue and the page has nothing else to do', async () => {
  expect(stream.connection).toBe('online');
  becomeIdle();
  await settle(0);
  expect(socket.close).toHaveBeenCalled();
  expect(stream.connection).toBe('offline');
});

it('keeps the socket of a page that is only behind with its messages', async () => {
  socket.receive({ seq: 1, type: 'history_cleared' });
  becomeIdle();
  await settle(0);
  expect(socket.close).not.toHaveBeenCalled();
  expect(stream.connection).toBe('online');
});
