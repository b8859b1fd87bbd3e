import { OutputArea, OutputAreaModel } from '@jupyterlab/outputarea';
import {
  RenderMimeRegistry,
  standardRendererFactories
} from '@jupyterlab/rendermime';
import fc from 'fast-check';
import { drawLongStreamsInBlocks } from '../streamrenderer';

it('draws a long stream in blocks, with its text, colours and links', () => {
  const rendermime = new RenderMimeRegistry({
    initialFactories: standardRendererFactories
  });
  drawLongStreamsInBlocks(rendermime);
  const widget = new OutputArea({ model: new OutputAreaModel(), rendermime });
  const show = (text: string) =>
    widget.model.add({ output_type: 'stream', name: 'stdout', text });
  const lines = '<b>a line</b>\n'.repeat(1000);
  show(`\x1b[31m${lines}`);
  const first = widget.node.querySelector('.jp-Vigil-block');
  show('see https://example.org');

  const blocks = [...widget.node.querySelectorAll('.jp-Vigil-block')];
  expect(blocks[0]).toBe(first);
  expect(widget.node.textContent).toBe(`${lines}see https://example.org`);
  expect(blocks.at(-1)!.querySelector('a .ansi-red-fg')!.textContent).toBe(
    'https://example.org'
  );
  expect(widget.node.querySelector('b')).toBeNull();
});

it('keeps no empty group when a long stream is redrawn shorter', async () => {
  const rendermime = new RenderMimeRegistry({
    initialFactories: standardRendererFactories
  });
  drawLongStreamsInBlocks(rendermime);
  const type = 'application/vnd.jupyter.stdout';
  const renderer = rendermime.createRenderer(type);
  const groups = [];
  for (const count of [30_000, 12_800, 13_000, 1000]) {
    const text = 'some line\n'.repeat(count);
    const data = { [type]: text };
    await renderer.renderModel(rendermime.createModel({ data }));
    expect(renderer.node.textContent).toBe(text);
    groups.push(renderer.node.querySelectorAll('.jp-Vigil-blocks').length);
  }
  expect(groups).toEqual([3, 1, 2, 1]);
});

it('shows the text of its stream, however that grows and shrinks', () => {
  const rendermime = new RenderMimeRegistry({
    initialFactories: standardRendererFactories
  });
  drawLongStreamsInBlocks(rendermime);
  const long = 'some line\n'.repeat(900);
  const pieces = fc.constantFrom(
    long,
    'x'.repeat(5000),
    'a\n',
    'b',
    '\rc',
    '\b',
    '\b'.repeat(2000)
  );
  const property = fc.property(fc.array(pieces), texts => {
    const model = new OutputAreaModel();
    const area = new OutputArea({ model, rendermime });
    for (const text of [long, ...texts]) {
      model.add({ output_type: 'stream', name: 'stdout', text });
      expect(area.node.textContent).toBe(model.get(0).streamText!.text);
    }
    area.dispose();
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});
