import { CodeCellModel } from '@jupyterlab/cells';
import type { IOutput } from '@jupyterlab/nbformat';
import fc from 'fast-check';
import type { OutputChange } from '../../server/protocol';
import { applyChange, CellWriter } from '../cellwriter';

// Yjs warns of how JupyterLab builds a cell outside a notebook.
jest.spyOn(console, 'warn').mockImplementation();

const newerApi = jest.requireActual('../../shared/newerapi');

const text = fc.string({
  unit: fc.constantFrom(...'ab\n'),
  minLength: 1,
  maxLength: 6
});
const output: fc.Arbitrary<IOutput> = fc.oneof(
  fc
    .tuple(fc.constantFrom('stdout', 'stderr'), text)
    .map(([name, text]) => ({ output_type: 'stream', name, text })),
  text.map(text => ({
    output_type: 'display_data',
    data: { 'text/plain': text },
    metadata: {}
  }))
);
const op = fc.constantFrom('add', 'add', 'set', 'remove', 'append', 'redraw');
const step = fc.record({
  op,
  index: fc.nat(4),
  output,
  text,
  paint: fc.boolean()
});

afterEach(() => Object.assign(newerApi, { HAS_STREAM_TEXT: true }));

// Without, it writes as it does in JupyterLab 4.2.
it.each([true, false])(
  'keeps a cell and its shared model equal to the server’s outputs, editing streams in place: %s',
  HAS_STREAM_TEXT => {
    Object.assign(newerApi, { HAS_STREAM_TEXT });
    const property = fc.property(
      fc.array(step, { maxLength: 30, size: 'max' }),
      fc.array(output, { maxLength: 4 }),
      fc.boolean(),
      (steps, fromRun, waitsToClear) => {
        const cell = new CodeCellModel();
        const writer = new CellWriter(cell);
        fromRun.forEach(each => cell.outputs.add(each));
        const outputs = cell.outputs.toJSON();
        if (waitsToClear) {
          cell.outputs.clear(true);
        }
        if (fromRun.length) {
          writer.takeOver();
        }
        for (const change of steps) {
          const target = outputs[change.index];
          const needsStream = change.op === 'append' || change.op === 'redraw';
          if (
            change.op === 'add' ||
            (needsStream ? target?.output_type === 'stream' : target)
          ) {
            applyChange(outputs, change as OutputChange);
          }
          if (change.paint) {
            // With no time at all, it still gets one step further.
            writer.paint(outputs, 0);
          }
        }
        expect(writer.paint(outputs, Infinity)).toBe(true);
        expect(cell.outputs.toJSON()).toEqual(outputs);
        expect(cell.toJSON().outputs).toEqual(outputs);
      }
    );
    fc.assert(property, { seed: 4, numRuns: 300 });
  }
);

it('keeps the outputs that it takes over', () => {
  const cell = new CodeCellModel();
  const stream = { output_type: 'stream', name: 'stdout', text: 'a\n' };
  cell.outputs.add(stream);
  const shown = cell.outputs.get(0);
  const writer = new CellWriter(cell);
  writer.takeOver();
  writer.paint([{ ...stream, text: 'a\nb\n' }], Infinity);
  expect(cell.outputs.get(0)).toBe(shown);
  expect(shown.streamText!.text).toBe('a\nb\n');
});

it('draws a long stream in steps', () => {
  const cell = new CodeCellModel();
  const writer = new CellWriter(cell);
  const text = 'a😀\n'.repeat(300_000);
  const outputs = [{ output_type: 'stream', name: 'stdout', text }];
  const finished = [1, 2, 3].map(() => writer.paint(outputs, 0));
  expect(finished).toEqual([false, false, true]);
  expect(cell.toJSON().outputs).toEqual(outputs);
});

it('cuts a long stream short without drawing it anew', () => {
  const cell = new CodeCellModel();
  const writer = new CellWriter(cell);
  const stream = {
    output_type: 'stream',
    name: 'stdout',
    text: 'ab\n'.repeat(300_000)
  };
  writer.paint([stream], Infinity);
  const changes: unknown[] = [];
  cell.outputs
    .get(0)
    .streamText!.changed.connect((_, { type, start }) =>
      changes.push([type, start])
    );
  const outputs = [{ ...stream, text: stream.text.slice(0, 600_000) }];
  expect(writer.paint(outputs, 0)).toBe(true);
  expect(changes).toEqual([['remove', 600_000]]);
  expect(cell.toJSON().outputs).toEqual(outputs);
});

it('redraws only the last line', () => {
  const outputs = [{ output_type: 'stream', name: 'stdout', text: 'a\n10%' }];
  applyChange(outputs, { op: 'redraw', index: 0, text: '20%' });
  expect(outputs[0].text).toBe('a\n20%');
});

it('never trusts what the file held', () => {
  const cell = new CodeCellModel();
  cell.outputs.add({
    output_type: 'display_data',
    data: { 'text/html': '<script></script>' },
    metadata: {}
  });
  const trustedOutputs: unknown[] = [];
  cell.outputs.changed.connect((_, { newValues }) =>
    trustedOutputs.push(...newValues)
  );
  new CellWriter(cell).paint([], Infinity);
  expect([cell.trusted, cell.outputs.length, trustedOutputs]).toEqual([
    true,
    0,
    []
  ]);
});
