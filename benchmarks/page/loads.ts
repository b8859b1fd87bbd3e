export interface ILoad {
  name: string;
  /** The cells, at `scale` times the load. */
  cells(scale: number): string[];
  /** Whether it runs before JupyterLab has drawn every cell. */
  justOpened?: boolean;
  /** Whether the text of the last cell is all that it should be. */
  isWhole(text: string, scale: number): boolean;
}

export const FLOODS: ILoad[] = [
  {
    name: 'flushed prints',
    cells: scale => [`for i in range(${20_000 * scale}): print(i, flush=True)`],
    isWhole: (text, scale) => text.split('\n').length === 20_000 * scale + 1
  },
  {
    name: 'million lines',
    cells: scale => [`for i in range(${1e6 * scale}): print(i, "x" * 40)`],
    isWhole: (text, scale) =>
      text.startsWith('0 x') &&
      text.endsWith(`${1e6 * scale - 1} ${'x'.repeat(40)}\n`)
  },
  {
    name: 'display updates',
    cells: scale => [
      `display(0, display_id="d")\nfor i in range(${5000 * scale}): update_display(i, display_id="d")`
    ],
    isWhole: (text, scale) => text === `${5000 * scale - 1}`
  },
  {
    name: 'cleared frames',
    cells: scale => [
      `for i in range(${5000 * scale}): clear_output(wait=True); print(i)`
    ],
    isWhole: (text, scale) => text === `${5000 * scale - 1}\n`
  },
  {
    name: 'redraws of a long line',
    cells: scale => [
      `print("x" * 3_000_000, end="")\nfor i in range(${20_000 * scale}): print(f"\\r{i}", end="")`
    ],
    isWhole: (text, scale) =>
      text === `${20_000 * scale - 1}`.padEnd(3_000_000, 'x')
  },
  {
    name: 'backspaces',
    cells: scale => [
      `print("x" * ${300_000 * scale} + "\\b" * ${300_000 * scale})`
    ],
    isWhole: text => text === '\n'
  }
];

/** It stays under Jupyter's rate limit, so all of it is kept. */
export const SLOW_LOG: ILoad = {
  name: 'a slow log of 20 MB',
  cells: () => [
    'import time\nfor n in range(125): print(("x" * 79 + "\\n") * 2000, end="", flush=True); time.sleep(0.2)'
  ],
  isWhole: text => text.length === 2e7
};

/** Their text ends with what the page shows of their widgets. */
export const WIDGET_FLOODS: ILoad[] = [
  {
    name: 'updates of one bar',
    cells: () => [
      `from ipywidgets import IntProgress, IntText
count, bar = IntText(), IntProgress(max=100_000)
display(count, bar)
for i in range(100_001): bar.value = i
count.value = 1`
    ],
    isWhole: text => text.endsWith('shows 1 and 1 full bars')
  },
  {
    name: 'a thousand bars',
    cells: () => [
      `from ipywidgets import IntProgress, IntText, VBox
count, bars = IntText(), [IntProgress() for _ in range(1000)]
display(VBox([count, *bars]))
for i in range(1, 101):
    for bar in bars: bar.value = i
count.value = 1`
    ],
    isWhole: text => text.endsWith('shows 1 and 1000 full bars')
  }
];

function runAll(length: number, justOpened: boolean): ILoad {
  return {
    name: `Run All of ${length} cells, ${justOpened ? 'just opened' : 'all drawn'}`,
    justOpened,
    cells: () => Array.from({ length }, (_, n) => `print(${n})`),
    isWhole: text => text === `${length - 1}\n`
  };
}

/** Not at ten times: even in stock, time grows faster than the number of cells. */
export const RUN_ALLS: ILoad[] = [
  ...[300, 1000, 3000].map(length => runAll(length, false)),
  ...[300, 1000].map(length => runAll(length, true))
];
