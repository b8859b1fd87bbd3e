import { OutputArea, OutputAreaModel } from '@jupyterlab/outputarea';
import { RenderMimeRegistry } from '@jupyterlab/rendermime';
import fc from 'fast-check';
import scripts from '../../../vectors/scripts.json';
import { Coalescer, hasEffects, type Message } from '../coalescer';
import { FutureOutput } from '../futureoutput';
import { PaintScheduler } from '../paintscheduler';
import { growth, lastLine } from '../text';
import { TextLimit } from '../textlimit';

function message(msg_type: string, content: object): Message {
  return { header: { msg_type }, content } as Message;
}

const stream = (text: string, name = 'stdout') =>
  message('stream', { name, text });

function display(type: string, id: string, data: object): Message {
  return message(type, { data, metadata: {}, transient: { display_id: id } });
}

/** JupyterLab's own output area, and the handler that it gives a future. */
function area() {
  const rendermime = new RenderMimeRegistry();
  const widget = new OutputArea({ model: new OutputAreaModel(), rendermime });
  const future: any = { done: new Promise(() => undefined), dispose() {} };
  widget.future = future;
  return { widget, show: future.onIOPub as (msg: Message) => void };
}

function drain(coalescer: Coalescer): Message[] {
  const messages = [];
  while (!coalescer.isEmpty) {
    messages.push(coalescer.shift()!);
  }
  return messages;
}

describe('hasEffects', () => {
  const shows = (data: object) => hasEffects(message('display_data', { data }));
  it.each(scripts.runs)('finds a script in %j', data => {
    expect(shows(data)).toBe(true);
  });
  it.each(scripts.plain)('finds none in %j', data => {
    expect(shows(data)).toBe(false);
  });
});

describe('Coalescer', () => {
  const text = fc.string({
    unit: fc.constantFrom(...'abc\n\r\r\b'),
    maxLength: 12
  });
  const shown = fc.tuple(fc.constantFrom('x', 'y'), fc.nat(99));
  const step: fc.Arbitrary<Message[] | 'paint'> = fc.oneof(
    { weight: 5, arbitrary: text.map(each => [stream(each)]) },
    text.map(each => [stream(each, 'stderr')]),
    fc.boolean().map(wait => [message('clear_output', { wait })]),
    shown.map(([id, n]) => [
      display('update_display_data', id, { 'text/plain': `${n}` })
    ]),
    // A kernel connection turns a display into an update of those with its id, too.
    shown.map(([id, n]) =>
      ['update_display_data', 'display_data'].map(type =>
        display(type, id, { 'text/plain': `${n}` })
      )
    ),
    fc.constant('paint' as const)
  );

  it('leaves an output area as the messages themselves would', () => {
    const property = fc.property(
      fc.array(step, { maxLength: 40, size: 'max' }),
      steps => {
        const [stock, ours, coalescer] = [area(), area(), new Coalescer()];
        for (const each of [...steps, 'paint' as const]) {
          if (each === 'paint') {
            drain(coalescer).forEach(ours.show);
          } else {
            each.forEach(stock.show);
            each.forEach(msg => coalescer.push(msg));
          }
        }
        expect(ours.widget.model.toJSON()).toEqual(stock.widget.model.toJSON());
        [stock, ours].forEach(({ widget }) => widget.dispose());
      }
    );
    fc.assert(property, { seed: 6, numRuns: 600 });
  });

  it('keeps only the last of many frames', () => {
    const coalescer = new Coalescer();
    for (let n = 0; n < 1000; n++) {
      coalescer.push(message('clear_output', { wait: true }));
      coalescer.push(stream(`${n}`));
    }
    expect(drain(coalescer)).toEqual([
      message('clear_output', { wait: true }),
      stream('999')
    ]);
  });

  it('hands on a huge text in pieces, with no character cut in two', () => {
    const coalescer = new Coalescer();
    const huge = `a${'😀'.repeat(1_200_000)}`;
    coalescer.push(stream(huge));
    const pieces = drain(coalescer).map((msg: any) => msg.content.text);
    expect(pieces.length).toBeGreaterThan(2);
    expect(pieces.map(piece => decodeURI(encodeURI(piece))).join('')).toBe(
      huge
    );
  });
});

it.each(['status', 'comm_open'])('shows held output before %s', async type => {
  const onIOPub = jest.fn();
  const options = {
    scheduler: new PaintScheduler(),
    coalesce: true,
    limit: null
  };
  const held = new FutureOutput({ onIOPub } as any, options);
  const outputs = [stream('calm'), display('display_data', 'held', {})];
  outputs.forEach(output => held.hook(output));
  expect(onIOPub).toHaveBeenCalledTimes(1);
  expect(await held.hook(message(type, {}))).toBe(true);
  expect(onIOPub.mock.calls.flat()).toEqual(outputs);
});

it('runs every script before the next message, also one that is cleared or replaced', async () => {
  const onIOPub = jest.fn();
  const options = {
    scheduler: new PaintScheduler(),
    coalesce: true,
    limit: null
  };
  const held = new FutureOutput({ onIOPub } as any, options);
  for (const script of [
    display('display_data', 's', { 'application/javascript': 'one()' }),
    display('display_data', 's', { 'text/html': '<script>two()</script>' }),
    display('update_display_data', 's', { 'application/javascript': 'three()' })
  ]) {
    expect(await held.hook(script)).toBe(false);
    expect(onIOPub).toHaveBeenLastCalledWith(script);
  }
});

describe('TextLimit', () => {
  it('accounts for every character, in head, gap or tail', () => {
    const limit = new TextLimit(1000, omitted => `<${omitted}>`);
    const { widget, show } = area();
    const lines = Array.from({ length: 5000 }, (_, n) => `${n}\n`);
    lines.forEach(line => limit.apply(stream(line)).forEach(show));
    const [head, rest]: any[] = widget.model.toJSON();
    const [gap, tail] = rest.data['text/plain'].split(/(?<=>)\n/);
    expect(gap).toBe(`<${limit.omitted}>`);
    const all = lines.join('');
    expect(head.text + tail).toBe(
      all.slice(0, head.text.length) +
        all.slice(head.text.length + limit.omitted)
    );
  });

  it('does not count redraws, or what was cleared', () => {
    const limit = new TextLimit(20, String);
    for (let n = 0; n < 100; n++) {
      const frame = [stream('\r50% done'), stream('ten chars\n')];
      expect(frame.flatMap(msg => limit.apply(msg))).toEqual(frame);
      limit.apply(message('clear_output', { wait: true }));
    }
    expect(growth('one\r\ntwo\r\n')).toBe(8);
  });
});

it('finds the last line as it was last drawn', () => {
  expect(lastLine('a\n\x1b[31m10%\r20%\x1b[0m\n\n')).toBe('20%');
  expect(lastLine(' \n')).toBeNull();
  expect(lastLine('x'.repeat(500))).toHaveLength(200);
});
