/** What each patch for speed in `src/compat/` earns: a load with it, and without. */
import { test } from '@playwright/test';
import { type CellSpec, Server } from '../../ui-tests/support/server';
import { FLOODS, RUN_ALLS, SLOW_LOG } from './loads';
import { measurePage } from './measure';

/** They have run before, so that there is output to clear. */
const RERUN = RUN_ALLS[1].cells(1).map(source => ({
  source,
  outputs: [{ output_type: 'stream', name: 'stdout', text: 'old\n' }]
}));

/** For each load, the patched methods, by their paths from a cell. */
const LOADS: Record<string, { cells: CellSpec[]; methods: string[] }> = {
  'a second Run All of 1000 cells': {
    cells: RERUN,
    methods: [
      'updatePromptOverlayIcon',
      'editor.editor.observer.onScrollChanged',
      'outputArea._preventHeightChangeJitter',
      'editor.setCursorPosition'
    ]
  },
  [FLOODS[1].name]: {
    cells: FLOODS[1].cells(1),
    methods: ['model.outputs._add']
  },
  [SLOW_LOG.name]: {
    cells: SLOW_LOG.cells(1),
    methods: ['model.outputs._add']
  }
};

/** Runs in the page. Vigil's assignment to the method then changes nothing. */
function pinMethod({ content }: any, path: string): void {
  const names = path.split('.');
  const name = names.pop()!;
  for (const cell of content.widgets) {
    const owner = names.reduce((object, each) => object[each], cell);
    const original = owner[name];
    Object.defineProperty(owner, name, { get: () => original, set() {} });
  }
}

for (const [load, { cells, methods }] of Object.entries(LOADS)) {
  test(`patches, on ${load}`, async ({ browser }) => {
    const server = await Server.start();
    const rows: Record<string, object> = {};
    try {
      for (const method of [null, ...methods]) {
        const { seconds, cpu, stall, stallCpu } = (await measurePage(
          browser,
          server,
          cells,
          {
            patience: 900,
            trace: cells.length === 1,
            prepare: async notebook =>
              method && notebook.evaluate(pinMethod, method)
          }
        ))!;
        rows[method ? `without ${method}` : 'with all'] = {
          seconds: Number(seconds.toFixed(1)),
          'browser’s CPU ÷ kernel’s': Number(
            (cpu.browser / cpu.kernel).toFixed(2)
          ),
          'longest stall, ms': stall,
          'its CPU, ms': Math.round(stallCpu)
        };
      }
    } finally {
      console.table(rows);
      await server.stop();
    }
  });
}
