import { OutputAreaModel } from '@jupyterlab/outputarea';
import fc from 'fast-check';
import { appendToLongStreams } from '../longstream';

const LONG = `${'x'.repeat(99)}\n`.repeat(500);

const stream = (name: string, text: string) => (model: OutputAreaModel) =>
  model.add({ output_type: 'stream', name, text });

const STEPS = [
  ...[LONG, LONG, 'a\n', 'bcd', '', '\r', '\re', '\b', 'f\r\n'].map(text =>
    stream('stdout', text)
  ),
  stream('stderr', 'g'),
  (model: OutputAreaModel) => model.clear(true),
  (model: OutputAreaModel) => model.clear(),
  (model: OutputAreaModel) =>
    model.add({ output_type: 'display_data', data: {}, metadata: {} })
];

it('leaves the outputs that JupyterLab leaves', () => {
  const steps = fc.array(fc.constantFrom(...STEPS), { minLength: 8 });
  const property = fc.property(steps, chosen => {
    const [stock, patched] = [new OutputAreaModel(), new OutputAreaModel()];
    appendToLongStreams(patched);
    for (const step of [STEPS[0], ...chosen]) {
      expect(step(patched)).toBe(step(stock));
    }
    expect(patched.toJSON()).toEqual(stock.toJSON());
  });
  fc.assert(property, { seed: 1 });
});

it('takes plain text for a long stream past JupyterLab’s own method', () => {
  const model = new OutputAreaModel();
  const stockAdd = jest.spyOn(model as any, '_add');
  appendToLongStreams(model);
  [LONG, 'a\n', 'b'].forEach(text => stream('stdout', text)(model));
  expect(stockAdd).toHaveBeenCalledTimes(1);
  expect(model.get(0).streamText!.text).toBe(`${LONG}a\nb`);
});
