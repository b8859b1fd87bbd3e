/**
 * Each notebook command, on a cell that has ended, one that runs and one that waits, with
 * Vigil and without. The kernel must run the same code, and the saved file must be the same.
 */
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from '@playwright/test';
import { CHECKOUT, Server } from './support/server';
import { type Deed, type IOutcome, LETTERS, Trial } from './support/trial';
import { isLabBefore } from './support/versions';

/** Cell `e` waits, `c` runs and `a` has ended. From the last, so that each keeps its index. */
function onEach(step: (trial: Trial, index: number) => Promise<void>): Deed {
  return async trial => {
    for (const index of [4, 2, 0]) {
      await step(trial, index);
    }
  };
}

function commands(...names: string[]): Deed {
  return onEach((trial, index) => trial.apply(index, ...names));
}

/** The edited cell prints its letter as a capital. */
function edit(trial: Trial, index: number): Promise<void> {
  return trial.notebook.setSource(
    index,
    trial.source(LETTERS[index].toUpperCase())
  );
}

async function split(
  trial: Trial,
  index: number,
  at = { line: 1, column: 0 }
): Promise<void> {
  const { notebook } = trial;
  await notebook.evaluate(
    (panel, { index, at }) =>
      panel.content.widgets[index].editor.setCursorPosition(at),
    { index, at }
  );
  await trial.apply(index, 'split-cell-at-cursor');
  // The new cell takes the focus a moment later, and would take it from the next one selected.
  await expect(
    notebook.page.locator('.jp-Cell.jp-mod-active .cm-content:visible')
  ).toBeFocused();
}

const DEEDS: Record<string, Deed> = {
  delete: commands('delete-cell'),
  'delete and undo': commands('delete-cell', 'undo-cell-action'),
  'delete, undo and redo': commands(
    'delete-cell',
    'undo-cell-action',
    'redo-cell-action'
  ),
  'cut and paste': commands('cut-cell', 'paste-cell-above'),
  'copy and paste': commands('copy-cell', 'paste-cell-below'),
  duplicate: commands('duplicate-below'),
  merge: commands('merge-cell-below'),
  'merge and undo': commands('merge-cell-below', 'undo-cell-action'),
  split: onEach(split),
  'split twice': async trial => {
    await split(trial, 4);
    await split(trial, 5, { line: 0, column: 5 });
  },
  move: commands('move-cell-down'),
  'move and undo': commands('move-cell-down', 'undo-cell-action'),
  'to Markdown': commands('change-cell-to-markdown'),
  'to Markdown and back': commands(
    'change-cell-to-markdown',
    'change-cell-to-code'
  ),
  'to raw and undo': commands('change-cell-to-raw', 'undo-cell-action'),
  'to Markdown, edit and back': onEach(async (trial, index) => {
    await trial.apply(index, 'change-cell-to-markdown');
    await edit(trial, index);
    await trial.apply(index, 'change-cell-to-code');
  }),
  clear: commands('clear-cell-output'),
  'clear all': trial => trial.apply(0, 'clear-all-cell-outputs'),
  edit: onEach(edit),
  'run again': commands('run-cell'),
  'edit and run again': onEach(async (trial, index) => {
    await edit(trial, index);
    await trial.apply(index, 'run-cell');
  }),
  'run above': commands('run-all-above'),
  'run below': commands('run-all-below'),
  'run all': trial => trial.apply(0, 'run-all-cells'),
  'Save As': trial => trial.saveAs(),
  'restart and run all': async trial => {
    await trial.apply(0, 'restart-run-all');
    await trial.notebook.page.locator('.jp-Dialog .jp-mod-accept').click();
    await trial.expectRestarted();
    await trial.notebook.expectText(2, 'c\n');
  },
  'change of kernel': trial =>
    trial.notebook.evaluate(async ({ sessionContext }) => {
      await (
        await sessionContext.changeKernel({ name: 'python3' })
      ).info;
    })
};

/** One of each kind. */
const IN_EVERY_RUN =
  /^(delete|cut and paste|merge|split|move|to Markdown and back|clear|edit and run again|run all|Save As|restart and run all)$/;

interface IImprovement {
  /** Words of its row in docs/reference/differences.md. */
  row: string;
  /** Turns stock's outcome into Vigil's. */
  change(stock: IOutcome, vigil: IOutcome): void;
}

function printed(letter: string): object {
  return { name: 'stdout', output_type: 'stream', text: [`${letter}\n`] };
}

function fill(
  { file }: IOutcome,
  letter: string,
  count: string | null,
  ...outputs: object[]
): void {
  const cell = file.cells.find(
    ({ id }: any) => id === `c${LETTERS.indexOf(letter)}`
  );
  Object.assign(cell, { execution_count: count, outputs });
}

const SKIPS: IImprovement = {
  row: 'still gone when its turn comes',
  change: stock => void (stock.ran = stock.ran.replace('e', ''))
};

/** The running cell and those `waiting` get their output, which stock loses. */
function keepsOutput(waiting: string): IImprovement {
  return {
    row: 'gets all of its output',
    change(stock) {
      fill(stock, 'c', 'c1', printed('c'), {
        output_type: 'execute_result',
        execution_count: 'c1',
        data: { 'text/plain': ["'end'"] },
        metadata: {}
      });
      for (const letter of waiting) {
        fill(stock, letter, `${letter}1`, printed(letter));
      }
    }
  };
}

/** In an older JupyterLab, a change of type gives a cell a new id. Then only its code tells it. */
function byIds(ifKept?: IImprovement, ifNew?: IImprovement): IImprovement {
  return {
    row: (ifKept ?? ifNew)!.row,
    change(stock, vigil) {
      const areKept = stock.file.cells.every(({ id }: any) => id !== 'new');
      (areKept ? ifKept : ifNew)?.change(stock, vigil);
    }
  };
}

const IMPROVEMENTS: Record<string, IImprovement> = {
  delete: SKIPS,
  'delete, undo and redo': SKIPS,
  'to Markdown': SKIPS,
  'cut and paste': keepsOutput('e'),
  'to Markdown and back': byIds(keepsOutput('e')),
  'to Markdown, edit and back': byIds(undefined, SKIPS),
  ...(isLabBefore(6) && {
    'delete and undo': keepsOutput('e'),
    'merge and undo': keepsOutput('def'),
    move: keepsOutput('e'),
    'move and undo': keepsOutput('e'),
    'to raw and undo': keepsOutput('e')
  }),
  'edit and run again': {
    row: "takes the old one's place",
    change: stock => void (stock.ran = stock.ran.replace('efE', 'Ef'))
  },
  // In stock it is a race how far the old kernel gets, and how much of that the page hears.
  'change of kernel': {
    row: 'never start on the old kernel',
    change(stock, vigil) {
      stock.ran = 'abc';
      [...'def'].forEach(letter => fill(stock, letter, null));
      const { outputs, execution_count } = vigil.file.cells[2];
      expect(outputs[0]).toEqual(printed('c'));
      fill(stock, 'c', execution_count, ...outputs);
    }
  }
};

let servers: Server[];
let trials: Trial[];

test.beforeAll(async ({ browser }) => {
  servers = await Promise.all(
    (['none', 'both'] as const).map(halves =>
      Server.start({ halves, lean: true })
    )
  );
  trials = await Promise.all(
    servers.map(server => Trial.start(browser, server))
  );
});

test.afterAll(async () => {
  await Promise.all(trials.map(trial => trial.notebook.page.close()));
  await Promise.all(servers.map(server => server.stop()));
});

for (const [name, deed] of Object.entries(DEEDS)) {
  test(IN_EVERY_RUN.test(name) ? name : `${name} @long`, async () => {
    const [stock, vigil] = await Promise.all(
      trials.map(trial => trial.outcomeOf(deed))
    );
    IMPROVEMENTS[name]?.change(stock, vigil);
    expect(vigil).toEqual(stock);
  });
}

test('each difference is in the docs', () => {
  const table = fs.readFileSync(
    path.join(CHECKOUT, 'docs/reference/differences.md'),
    'utf8'
  );
  for (const { row } of Object.values(IMPROVEMENTS)) {
    expect(table).toContain(row);
  }
});
