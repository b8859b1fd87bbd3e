import { ServerConnection } from '@jupyterlab/services';
import { PromiseDelegate } from '@lumino/coreutils';
import { at, job } from '../../model/__tests__/records';
import { RestClient } from '../restapi';
import { VigilServer } from '../server';
import { validateOutputs, validateStreamMessage } from '../validate';

const running = job('a', 'running');
const [execution] = running.executions;
const kernel = {
  id: 'k',
  name: 'python3',
  state: 'idle',
  alive: true,
  paths: [],
  sessions: [],
  samples: [],
  cpu: null
};
const status = { kernels: [kernel], jobs: [running], notices: [], now: at(0) };
const outputs = { type: 'outputs', id: 'e', revision: 1, reset: true };

test.each([
  { seq: 1, type: 'snapshot', status },
  {
    seq: 1,
    type: 'execution',
    execution: { ...execution, later: {} },
    later: 1
  },
  { seq: 1, type: 'job', job: { ...running, state: 'a later state' } },
  { seq: 1, type: 'a later type' },
  { type: 'constructor' },
  {
    type: 'opened',
    doc: 'd',
    ref: 1,
    executions: [{ ...execution, code: '', restore: true }],
    adopt: null
  },
  { ...outputs, changes: [{ op: 'append', index: 0, text: 'a' }] }
])('accepts a message of the type "$type", with any unknown parts', message => {
  expect(validateStreamMessage(message)).toBe(message);
});

test.each([
  ['message must be an object', null],
  ['message.type must be a string', {}],
  ['message.seq must be a number', { type: 'history_cleared' }],
  [
    'message.interval must be a number',
    { type: 'ping', now: at(0), interval: '5' }
  ],
  [
    'message.execution.cause must be a string',
    { seq: 1, type: 'execution', execution: { ...execution, cause: 1 } }
  ],
  [
    'message.status.jobs[1].executions must be a list',
    {
      seq: 1,
      type: 'snapshot',
      status: { ...status, jobs: [running, { ...running, executions: null }] }
    }
  ],
  [
    'message.changes[0].output must be an object',
    { ...outputs, changes: [{ op: 'add' }] }
  ],
  [
    'message.edit.index must be a number',
    { type: 'edit', doc: 'd', bases: [], edit: { op: 'delete' } }
  ]
])('rejects with "%s"', (problem, message) => {
  expect(() => validateStreamMessage(message)).toThrow(
    `malformed data: ${problem}.`
  );
});

describe('RestClient', () => {
  const answering = (body: unknown) =>
    new RestClient(
      ServerConnection.makeSettings({
        fetch: async () => new Response(JSON.stringify(body))
      })
    );

  it('returns a sound answer as it came', async () => {
    expect(await answering(status).status()).toEqual(status);
  });

  it.each<[string, (rest: RestClient) => Promise<unknown>]>([
    ['status.kernels', rest => rest.status()],
    ['history.jobs', rest => rest.jobs({})],
    ['job.id', rest => rest.job('a')],
    ['answer.outputs', rest => rest.outputs('e')],
    ['answer.cards', rest => rest.cards('a')]
  ])('rejects an answer without %s', async (field, call) => {
    await expect(call(answering({ other: 1 }))).rejects.toThrow(
      `${field} must be`
    );
  });
});

test('the event stream logs a malformed message, and passes on the rest of its frame', async () => {
  const logged = jest.spyOn(console, 'error').mockImplementation();
  const opened = new PromiseDelegate<any>();
  class Socket {
    constructor() {
      opened.resolve(this);
    }
    close() {}
  }
  const server = new VigilServer(
    ServerConnection.makeSettings({ WebSocket: Socket as any })
  );
  const frame = [
    { seq: 1, type: 'job', job: { id: 'broken' } },
    { seq: 2, type: 'job', job: running },
    { type: 'ping', now: at(0), interval: 60 }
  ];
  (await opened.promise).onmessage({ data: JSON.stringify(frame) });
  expect(server.store.jobs.map(({ id }) => id)).toEqual(['a']);
  expect(server.stream.connection).toBe('online');
  expect(logged).toHaveBeenCalledTimes(1);
  expect(logged.mock.calls[0][1].message).toContain('message.job.kernel_id');
  server.dispose();
  logged.mockRestore();
});

it('checks the index of the first output, if there is one', () => {
  const answer = { outputs: [], trusted: true };
  expect(validateOutputs(answer).first).toBeUndefined();
  expect(validateOutputs({ ...answer, first: 3 }).first).toBe(3);
  expect(() => validateOutputs({ ...answer, first: '3' })).toThrow(
    'answer.first must be a number'
  );
});
