/** The server's reducer, held against JupyterLab's own kernel connection and output area. */
import { execFileSync } from 'node:child_process';
import { OutputArea, OutputAreaModel } from '@jupyterlab/outputarea';
import { RenderMimeRegistry } from '@jupyterlab/rendermime';
import { KernelConnection, ServerConnection } from '@jupyterlab/services';
import fc from 'fast-check';

type Step = [cell: number, type: string, content: object];

const text = fc.string({
  unit: fc.constantFrom(...'abcé\n\n\r\r\b'),
  maxLength: 10
});
const display = fc.record({
  data: fc.record({ 'text/plain': fc.nat(99).map(String) }),
  metadata: fc.constantFrom({}, { isolated: true }),
  transient: fc.constantFrom({}, { display_id: 'x' }, { display_id: 'y' })
});
const name = fc.constantFrom('stdout', 'stdout', 'stdout', 'stderr');
const kinds: [number, string, fc.Arbitrary<object>][] = [
  [10, 'stream', fc.record({ name, text })],
  [3, 'clear_output', fc.record({ wait: fc.constantFrom(true, true, false) })],
  [3, 'display_data', display],
  [3, 'update_display_data', display],
  [1, 'execute_result', display.map(each => ({ ...each, execution_count: 1 }))],
  [1, 'error', fc.constant({ ename: 'E', evalue: 'v', traceback: ['t'] })]
];
const step = fc.oneof(
  ...kinds.map(([weight, type, content]) => ({
    weight,
    arbitrary: fc.tuple(fc.constantFrom(0, 0, 0, 1), fc.constant(type), content)
  }))
);

class Socket {
  static last: Socket;
  protocol = '';
  onmessage!: (event: { data: string }) => void;
  constructor() {
    Socket.last = this;
  }
  send() {}
  close() {}
}

async function inJupyterLab(steps: Step[]) {
  const kernel = new KernelConnection({
    model: { id: 'kernel', name: 'python3' },
    serverSettings: ServerConnection.makeSettings({ WebSocket: Socket as any })
  });
  const cells = [0, 1].map(() => {
    const model = new OutputAreaModel();
    const area = new OutputArea({
      model,
      rendermime: new RenderMimeRegistry()
    });
    area.future = kernel.requestExecute({ code: '' }, false);
    return area;
  });
  const handled = new Promise(resolve =>
    kernel.iopubMessage.connect(
      (_, msg) => msg.header.msg_type === 'execute_input' && resolve(null)
    )
  );
  const last: Step = [0, 'execute_input', { code: '', execution_count: 1 }];
  [...steps, last].forEach(([cell, msg_type, content], at) => {
    const header = {
      msg_id: `${at}`,
      msg_type,
      session: 's',
      username: '',
      version: '5.3'
    };
    const parent_header = cells[cell].future.msg.header;
    const message = { channel: 'iopub', header, parent_header, content };
    Socket.last.onmessage({
      data: JSON.stringify({ ...message, metadata: {} })
    });
  });
  await handled;
  const outputs = cells.map(cell => cell.model.toJSON());
  for (const output of outputs.flat()) {
    // When a result updates a display, JupyterLab copies its count, which nbformat forbids.
    if (output.output_type === 'display_data') {
      delete output.execution_count;
    }
  }
  kernel.dispose();
  return outputs;
}

it('turns seeded random messages into the outputs that JupyterLab makes', async () => {
  jest.spyOn(console, 'debug').mockImplementation();
  const sequences = fc.sample(fc.array(step, { maxLength: 30, size: 'max' }), {
    seed: 4,
    numRuns: 1000
  });
  const reduced = JSON.parse(
    execFileSync('python', ['tests/support/reduce.py'], {
      input: JSON.stringify(sequences),
      encoding: 'utf8',
      maxBuffer: 2 ** 26
    })
  );
  for (const [at, steps] of sequences.entries()) {
    const stock = await inJupyterLab(steps as Step[]);
    const [direct, coalesced] = reduced[at];
    expect({ steps, outputs: direct }).toEqual({ steps, outputs: stock });
    expect({ steps, outputs: coalesced }).toEqual({ steps, outputs: stock });
  }
}, 120_000);
