import { nullTranslator } from '@jupyterlab/translation';
import type { IExecution, IKernel } from '../../model/types';
import { longerTimeout } from '../buttons';
import type { IMarkerContext } from '../context';
import { describe as describeMarker } from '../describe';

const START = '2026-01-05T10:00:00Z';

function marker(
  execution: Partial<IExecution>,
  context: Partial<IMarkerContext> = {}
) {
  return describeMarker(
    {
      state: 'running',
      started_at: START,
      ended_at: null,
      ...execution
    } as IExecution,
    {
      now: Date.parse(START) + 72_500,
      position: null,
      link: 'online',
      inNotebook: true,
      laterRuns: 0,
      stoppingFor: 0,
      lostVariables: false,
      isHidden: false,
      lacksOutput: false,
      hasSkipped: false,
      canContinue: false,
      isAtTop: false,
      outdated: null,
      isStackOpen: false,
      areVariablesOpen: false,
      nextTimeout: null,
      ownDeadline: '',
      ...context
    },
    nullTranslator.load('jupyterlab_vigil')
  );
}

function on(kernel: Partial<IKernel>) {
  return { kernel: { cpu: null, ...kernel } as IKernel };
}

it.each([
  [{ cpu: 0, gpu_memory: 1e9, gpu_utilization: 97 }, 'GPU 97%'],
  [{ cpu: 100, gpu_memory: 1e9, gpu_utilization: 97 }, 'GPU 97% · CPU 100%'],
  [
    { cpu: 0, gpu_memory: null, gpu_utilization: 97 },
    'GPU 97% (all processes)'
  ],
  [{ cpu: 0, gpu_memory: 1e9, gpu_utilization: 0 }, 'CPU idle'],
  [{ cpu: 0, gpu_memory: 0, gpu_utilization: null }, 'CPU idle']
])('gives the load of a quiet cell on %j', (kernel, load) => {
  expect(marker({}, on(kernel)).detail).toBe(`no output for 1m 12s · ${load}`);
});

it('offers what can be done about memory in place of the usual buttons', () => {
  const kernel = { shows_variables: true, memory_warning: true };
  expect(marker({}, on(kernel))).toMatchObject({
    warning: 'memory is nearly full',
    actions: ['guard', 'variables', 'cancel']
  });
  expect(
    marker({ state: 'queued', started_at: null }, on(kernel))
  ).toMatchObject({
    warning: '',
    actions: ['notify', 'limit', 'cancel']
  });
});

it.each([
  [1, '1st'],
  [2, '2nd'],
  [3, '3rd'],
  [11, '11th'],
  [22, '22nd']
])('words place %d in the queue', (position, word) => {
  expect(
    marker({ state: 'queued', started_at: null }, { position }).summary
  ).toBe(`Queued · ${word} in line`);
});

it('gives the time, the limit and the last line', () => {
  expect(
    marker({
      timeout: 600,
      last_line: 'loss 0.3',
      last_output_at: '2026-01-05T10:01:10Z'
    })
  ).toMatchObject({
    summary: 'Running · 1m 12s · limit 10m',
    detail: 'loss 0.3',
    actions: ['notify', 'extend', 'cancel']
  });
});

it('tells quiet from hung', () => {
  const quiet = { last_output_at: '2026-01-05T10:00:42Z' };
  expect(marker(quiet, on({ cpu: 99.6 })).detail).toBe(
    'no output for 30s · CPU 100%'
  );
  expect(marker(quiet, on({ cpu: 0 })).detail).toBe(
    'no output for 30s · CPU idle'
  );
});

it('marks an estimate, and drops it once it has passed', () => {
  expect(marker({ estimate: 100 }).detail).toContain(
    'about 28s left (estimate)'
  );
  expect(marker({ estimate: 60 }).detail).not.toContain('left');
});

it('offers nothing that cannot work', () => {
  expect(marker({}, { link: 'offline' })).toMatchObject({
    warning: 'offline, reconnecting',
    detail: '',
    actions: []
  });
  expect(marker({ state: 'queued' }, { link: 'local' }).actions).toEqual([
    'limit'
  ]);
  expect(marker({ unresponsive: true }).actions).toEqual([
    'interrupt',
    'restart'
  ]);
});

it('says Stopping at once, and offers more only once that takes long', () => {
  expect(marker({ stopping: true })).toMatchObject({
    summary: 'Stopping… · 1m 12s',
    actions: []
  });
  expect(marker({ stopping: true }, { stoppingFor: 2 }).actions).toEqual([
    'interrupt',
    'restart'
  ]);
});

it('counts the runs that wait behind it', () => {
  expect(marker({}, { laterRuns: 1 }).summary).toContain('another run waits');
  expect(marker({}, { laterRuns: 2 }).summary).toContain('2 more runs wait');
});

it.each([
  ['Interrupted', ''],
  ['Interrupted at line 3', 'at line 3'],
  ['The kernel was interrupted', ''],
  ['The kernel was restarted', 'The kernel was restarted']
])('says only once that it was interrupted: %s', (cause, detail) => {
  expect(marker({ state: 'interrupted', cause }).detail).toBe(detail);
});

it.each([
  [null, 4],
  [1, 4],
  [2, 4],
  [3, 3],
  [60, 60],
  [0, 0]
])(
  'after 2 s, with a deadline of %s set since, offers %d',
  (nextTimeout, offered) => {
    const execution = { timeout: 2 } as IExecution;
    expect(longerTimeout(execution, { nextTimeout })).toBe(offered);
  }
);

test.each([null, 60, 0])(
  'with a deadline of %s set since, offers no more than the cap',
  nextTimeout => {
    const execution = { timeout: 2, max_timeout: 3 } as IExecution;
    expect(longerTimeout(execution, { nextTimeout })).toBe(3);
  }
);

it('offers Continue from here in place of a button that would do the same', () => {
  const steps = (
    execution: Partial<IExecution>,
    context: Partial<IMarkerContext>
  ) =>
    marker(execution, { canContinue: true, ...context }).actions.filter(it =>
      ['continue', 'longer', 'rest', 'top'].includes(it)
    );
  const timeout = { state: 'timeout', timeout: 2 } as const;
  expect(steps({ state: 'error' }, {})).toEqual([]);
  expect(steps({ state: 'error' }, { hasSkipped: true })).toEqual(['continue']);
  expect(steps(timeout, { nextTimeout: 2 })).toEqual(['longer']);
  expect(steps(timeout, { nextTimeout: 60 })).toEqual(['continue']);
  const death = { lostVariables: true, hasSkipped: true };
  expect(steps({ state: 'died' }, { ...death, isAtTop: true })).toEqual([
    'continue'
  ]);
  expect(steps({ state: 'died' }, { ...death, canContinue: false })).toEqual([
    'top'
  ]);
});
