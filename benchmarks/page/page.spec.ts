/**
 * Stock JupyterLab, Vigil and the kernel alone, interleaved, as medians.
 * BENCH_ROUNDS sets the rounds, and `--grep` picks loads.
 */
import { test } from '@playwright/test';
import { Server } from '../../ui-tests/support/server';
import { withFootprint } from './footprint';
import { FLOODS, RUN_ALLS, SLOW_LOG, WIDGET_FLOODS } from './loads';
import {
  type IAlone,
  type IMeasure,
  measurePage,
  median,
  ROUNDS,
  timeKernelAlone
} from './measure';

/** Stock now and then never ends a flood. */
const STOCK_PATIENCE = 60;
const STOCK_RUN_ALL_PATIENCE = 180;
const PATIENCE = 900;
const ENDLESS = ['while True: print("x")'];

let stock: Server;
let vigil: Server;

test.beforeAll(async () => {
  stock = await Server.start({ halves: 'none' });
  vigil = await Server.start();
});

test.afterAll(() => Promise.all([stock.stop(), vigil.stop()]));

function secondsOf(measures: (IMeasure | null)[]): number {
  return median(measures.map(measure => measure?.seconds ?? Infinity));
}

function row(
  measures: (IMeasure | null)[],
  isWhole: (text: string) => boolean
) {
  const ended = measures.filter(measure => measure !== null);
  return {
    seconds: Number(secondsOf(measures).toFixed(2)),
    'CPU: kernel, server, browser': (['kernel', 'server', 'browser'] as const)
      .map(part => median(ended.map(({ cpu }) => cpu[part]))?.toFixed(1))
      .join(', '),
    'longest stall, ms': Math.max(0, ...ended.map(({ stall }) => stall)),
    'heap, MB': Math.round(median(ended.map(({ heap }) => heap))),
    'cells drawn': median(ended.map(({ drawn }) => drawn)),
    ended: `${ended.length}/${measures.length}`,
    'right output': `${ended.filter(({ text }) => isWhole(text)).length}/${measures.length}`
  };
}

for (const load of [...FLOODS, SLOW_LOG, ...WIDGET_FLOODS, ...RUN_ALLS]) {
  test(`${load.name}, side by side`, async ({ browser }) => {
    const { justOpened } = load;
    const cells = load.cells(1);
    const [alone, without, with_]: [
      IAlone[],
      (IMeasure | null)[],
      (IMeasure | null)[]
    ] = [[], [], []];
    for (let round = 0; round < ROUNDS; round++) {
      // A flood is held against the kernel alone, so one round of stock will do.
      if (cells.length > 1 || !round) {
        const patience =
          cells.length > 1 ? STOCK_RUN_ALL_PATIENCE : STOCK_PATIENCE;
        without.push(
          await measurePage(browser, stock, cells, { patience, justOpened })
        );
      }
      alone.push(timeKernelAlone(cells, stock));
      with_.push(
        await measurePage(browser, vigil, cells, {
          patience: PATIENCE,
          justOpened
        })
      );
    }
    const aloneSeconds = median(alone.map(each => each.seconds));
    const compared = (measures: (IMeasure | null)[]) => ({
      '× kernel': Number((secondsOf(measures) / aloneSeconds).toFixed(2)),
      '× stock': Number((secondsOf(measures) / secondsOf(without)).toFixed(2)),
      ...row(measures, text => load.isWhole(text, 1))
    });
    console.table({
      stock: compared(without),
      Vigil: compared(with_),
      'kernel alone': {
        seconds: Number(aloneSeconds.toFixed(2)),
        'CPU: kernel, server, browser': median(
          alone.map(each => each.cpu)
        ).toFixed(1)
      }
    });
    const rounds = with_.map(
      (each, at) => secondsOf([each]) / alone[at].seconds
    );
    console.log('× kernel, by round:', ...rounds.map(each => each.toFixed(2)));
    // The kernel's work is the same each time, so its CPU time tells the machine's speed.
    const evened = with_.map(
      (each, at) => (rounds[at] * alone[at].cpu) / (each?.cpu.kernel ?? 1)
    );
    console.log(
      '× kernel, at one speed:',
      ...evened.map(each => each.toFixed(2))
    );
  });
}

/** The page half alone shows what a server half could reach that cost nothing. */
test(`${RUN_ALLS[0].name}, by halves`, async ({ browser }) => {
  const { cells, isWhole } = RUN_ALLS[0];
  const pageHalf = await Server.start({ halves: 'page' });
  const servers = { stock, 'page half alone': pageHalf, Vigil: vigil };
  const measures = Object.values(servers).map((): IMeasure[] => []);
  try {
    for (let round = 0; round < ROUNDS; round++) {
      for (const [at, server] of Object.values(servers).entries()) {
        const options = { patience: PATIENCE };
        measures[at].push(
          (await measurePage(browser, server, cells(1), options))!
        );
      }
    }
  } finally {
    await pageHalf.stop();
  }
  const evened = (list: IMeasure[]) =>
    median(list.map(({ seconds, cpu }) => seconds / cpu.kernel));
  const rows = measures.map(list => ({
    '× stock': Number((secondsOf(list) / secondsOf(measures[0])).toFixed(2)),
    'at one speed': Number((evened(list) / evened(measures[0])).toFixed(2)),
    ...row(list, text => isWhole(text, 1))
  }));
  console.table(
    Object.fromEntries(Object.keys(servers).map((name, at) => [name, rows[at]]))
  );
});

for (const load of RUN_ALLS) {
  test(`${load.name}, profiled`, async ({ browser }) => {
    const cells = load.cells(1);
    const options = {
      patience: PATIENCE,
      profile: true,
      justOpened: load.justOpened
    };
    const { ownScripts, cpu, seconds, stall } = (await measurePage(
      browser,
      vigil,
      cells,
      options
    ))!;
    const perCell = (seconds: number) =>
      Number(((1000 * seconds) / cells.length).toFixed(2));
    console.table({
      'ms per cell': {
        clock: perCell(seconds),
        'Vigil’s scripts': perCell(ownScripts),
        server: perCell(cpu.server),
        kernel: perCell(cpu.kernel),
        browser: perCell(cpu.browser)
      }
    });
    console.log(`Longest stall: ${stall} ms`);
  });
}

for (const load of [FLOODS[1], SLOW_LOG]) {
  test(`${load.name}, traced`, async ({ browser }) => {
    const options = { patience: PATIENCE, trace: true };
    const rows = [];
    for (let round = 0; round < ROUNDS; round++) {
      const { stall, stallCpu } = (await measurePage(
        browser,
        vigil,
        load.cells(1),
        options
      ))!;
      rows.push({
        'longest stall, ms': stall,
        'most CPU in one task, ms': Math.round(stallCpu)
      });
    }
    console.table(rows);
  });
}

for (const load of FLOODS) {
  test(`${load.name}, ten times`, async ({ browser }) => {
    const cells = load.cells(10);
    const alone = timeKernelAlone(cells, stock).seconds;
    const [measure, footprint] = await withFootprint(vigil, () =>
      measurePage(browser, vigil, cells, { patience: PATIENCE })
    );
    console.table({
      Vigil: {
        '× kernel': Number((secondsOf([measure]) / alone).toFixed(2)),
        ...row([measure], text => load.isWhole(text, 10)),
        ...footprint
      },
      'kernel alone': { seconds: Number(alone.toFixed(2)) }
    });
  });
}

test('Stop in an endless flood, side by side', async ({ browser }) => {
  const measures = new Map<Server, (IMeasure | null)[]>([
    [stock, []],
    [vigil, []]
  ]);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [server, list] of measures) {
      list.push(
        await measurePage(browser, server, ENDLESS, {
          patience: STOCK_PATIENCE,
          stopAfter: 10
        })
      );
    }
  }
  const [without, with_] = [...measures.values()].map(list =>
    row(list, text => text.endsWith('KeyboardInterrupt'))
  );
  console.table({ stock: without, Vigil: with_ });
});

test('Stop after five minutes of an endless flood', async ({ browser }) => {
  const [measure, footprint] = await withFootprint(vigil, () =>
    measurePage(browser, vigil, ENDLESS, { patience: PATIENCE, stopAfter: 300 })
  );
  console.table({
    Vigil: {
      ...row([measure], text => text.endsWith('KeyboardInterrupt')),
      ...footprint
    }
  });
});
