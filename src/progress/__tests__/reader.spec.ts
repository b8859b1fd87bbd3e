import fc from 'fast-check';
import vectors from '../../../vectors/progress.json';
import type { IProgress } from '../../model/types';
import { ProgressReader } from '../reader';
import { KernelWidgets } from '../widgets';

type Step = [now: number, text: string, progress: IProgress | null];

function write(reader: ProgressReader, text: string, now = 0): boolean {
  return reader.feed('stream', { name: 'stdout', text }, now);
}

function closeTo(value: number | null): unknown {
  return value === null ? null : expect.closeTo(value);
}

function about(progress: IProgress | null): unknown {
  return (
    progress && {
      fraction: closeTo(progress.fraction),
      label: progress.label,
      eta: closeTo(progress.eta)
    }
  );
}

describe('ProgressReader', () => {
  it.each(vectors.written)('reads $name', ({ texts, progress }) => {
    const reader = new ProgressReader();
    texts.forEach((text, now) => write(reader, text, now));
    expect(reader.current(texts.length - 1)).toEqual(about(progress));
  });

  it.each(vectors.timed)('knows $name', ({ steps }) => {
    const reader = new ProgressReader();
    for (const [now, text, progress] of steps as Step[]) {
      if (text) {
        write(reader, text, now);
      }
      expect([now, reader.current(now)]).toEqual([now, about(progress)]);
    }
  });

  it.each(vectors.ordinary)('finds no bar in %j', line => {
    const reader = new ProgressReader();
    expect([0, 1, 2].some(now => write(reader, `${line}\n`, now))).toBe(false);
    expect(reader.current(3)).toBeNull();
  });

  it.each(vectors.recorded)('follows $name', ({ messages, ...expected }) => {
    const reader = new ProgressReader();
    const percents: (number | null)[] = [];
    for (const [type, content, now] of messages as [string, object, number][]) {
      if (reader.feed(type, content, now)) {
        const { fraction } = reader.current(now)!;
        percents.push(fraction === null ? null : Math.round(fraction * 100));
      }
    }
    expect(percents.filter((each, at) => each !== percents[at - 1])).toEqual(
      expected.percents
    );
    expect(reader.current(0)?.label).toBe(expected.label);
  });

  it('lets reports win over bars', () => {
    const reader = new ProgressReader();
    reader.report(1, 4, 'rows', 0);
    expect(write(reader, 'Epoch 9/10\n', 1)).toBe(false);
    reader.report(2, 4, 'rows', 2);
    expect(reader.current(3)).toEqual({ fraction: 0.5, label: 'rows', eta: 3 });
  });

  it('follows a bar made by an earlier cell', () => {
    const widgets = new KernelWidgets();
    const change = (state: object): object => ({
      comm_id: 'a',
      data: { state }
    });
    const made = change({ _model_name: 'IntProgressModel', value: 0, max: 8 });
    new ProgressReader(widgets).feed('comm_open', made, 0);
    const later = new ProgressReader(widgets);
    expect(later.feed('comm_msg', change({ value: 2 }), 1)).toBe(true);
    expect(later.current(1)?.fraction).toBe(0.25);
  });

  it('passes over widget bars that lie too deep to show', () => {
    const reader = new ProgressReader();
    const move = (id: number, value: number) =>
      reader.feed(
        'comm_msg',
        { comm_id: `${id}`, data: { state: { value } } },
        1
      );
    for (let id = 0; id < 20; id++) {
      const state = { _model_name: 'IntProgressModel', value: 0, max: 10 };
      reader.feed('comm_open', { comm_id: `${id}`, data: { state } }, 0);
    }
    move(19, 9);
    expect(reader.current(1)?.fraction).toBe(0);
    move(0, 5);
    expect(reader.current(1)?.fraction).toBe(0.5);
  });

  it('reads only the tail of a large message', () => {
    const reader = new ProgressReader();
    expect(write(reader, `Epoch 1/10\n${'x'.repeat(5e6)}\n`)).toBe(false);
    expect(write(reader, `${'1/2 [='.repeat(1e6)}\nEpoch 3/10\n`)).toBe(true);
    expect(reader.current(0)?.fraction).toBe(0.3);
  });

  it('gives a sound figure for any messages', () => {
    const piece = fc.constantFrom(
      ...'\r\n\b |%/━0',
      '\x1b[A',
      '9'.repeat(40),
      ...vectors.written.flatMap(each => each.texts)
    );
    const message = fc.oneof(
      fc.tuple(
        fc.constant('stream'),
        fc.record({ text: fc.string({ unit: piece, maxLength: 40 }) })
      ),
      fc.tuple(
        fc.constantFrom('comm_open', 'comm_msg', 'display_data', 'stream'),
        fc.record({ comm_id: fc.constant('a'), data: fc.jsonValue() })
      )
    );
    fc.assert(
      fc.property(fc.array(message), messages => {
        const reader = new ProgressReader();
        messages.forEach(([type, content], now) => {
          reader.feed(type, content, now);
          const progress = reader.current(now);
          expect(progress?.fraction ?? 0).toBeGreaterThanOrEqual(0);
          expect(progress?.fraction ?? 0).toBeLessThanOrEqual(1);
          expect(progress?.eta ?? 0).toBeGreaterThanOrEqual(0);
        });
      }),
      { seed: 1 }
    );
  });
});
