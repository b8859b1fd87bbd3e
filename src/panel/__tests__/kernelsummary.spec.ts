import { job, trans } from '../../model/__tests__/records';
import { Store } from '../../model/store';
import type { IJob, IKernel } from '../../model/types';
import { describeKernels } from '../kernelsummary';

function kernel(id: string, ...paths: string[]): IKernel {
  return { id, name: 'python3', paths, sessions: [] } as unknown as IKernel;
}

function run(id: string, kernel_id: string, more: Partial<IJob>): IJob {
  return { ...job(id, more.state ?? 'running'), kernel_id, ...more };
}

const summariesOf = (kernels: IKernel[], jobs: IJob[] = []) =>
  describeKernels(kernels, jobs, () => 'Python 3', trans);

test('kernels are named by as much as tells them apart', () => {
  const kernels = [
    kernel('1', 'work/a/x/train.ipynb'),
    kernel('2', 'work/b/x/train.ipynb'),
    kernel('3', 'train.ipynb'),
    kernel('4', 'work/other.ipynb'),
    kernel('5', 'work/console-3-69722f6b-0c1e-4f5e-9a57-1d2e3f4a5b6c'),
    kernel('abcdef'),
    kernel('fedcba')
  ];
  expect(summariesOf(kernels).map(each => each.name)).toEqual([
    'a/x/train.ipynb',
    'b/x/train.ipynb',
    'train.ipynb',
    'other.ipynb',
    'Console 3',
    'Python 3 abcd',
    'Python 3 fedc'
  ]);
});

test('runs of one notebook lead with the parameter in which they differ', () => {
  const jobs = [0.1, 0.01].map((rate, n) =>
    run(`job${n}`, `k${n}`, {
      path: 'sweep/train.ipynb',
      parameters: { data: 'set', rate }
    })
  );
  expect(summariesOf([kernel('k0'), kernel('k1')], jobs)).toMatchObject([
    {
      name: 'train.ipynb',
      label: 'sweep/train.ipynb (rate = 0.1, data = "set")'
    },
    { name: 'train.ipynb', parameters: 'rate = 0.01, data = "set"' }
  ]);
});

test("a kernel's failure outlasts any number of other kernels' jobs", () => {
  const store = new Store();
  const kernels = [kernel('failed', 'a.ipynb'), kernel('busy', 'b.ipynb')];
  kernels.forEach(each =>
    store.apply({ seq: 0, type: 'kernel', kernel: each })
  );
  const endedAt = (n: number) => new Date(n * 1000).toISOString();
  const add = (added: IJob) => store.apply({ seq: 0, type: 'job', job: added });
  add(run('bad', 'failed', { state: 'error', ended_at: endedAt(0) }));
  for (let n = 1; n <= 130; n++) {
    add(run(`good${n}`, 'busy', { state: 'done', ended_at: endedAt(n) }));
  }
  expect(store.jobs).toHaveLength(51);
  expect(summariesOf(kernels, store.jobs).map(each => each.job?.id)).toEqual([
    'bad',
    undefined
  ]);
});
