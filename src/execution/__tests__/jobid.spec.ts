import { JobIds } from '../jobid';

const nextTask = () => new Promise(resolve => setTimeout(resolve));

it('gives one id a tick', async () => {
  const ids = new JobIds({ startKernel: jest.fn() } as any);
  const first = ids.current();
  expect(ids.current()).toBe(first);
  await nextTask();
  expect(ids.current()).not.toBe(first);
});

it('keeps the id for cells that wait for a kernel to start', async () => {
  const context: any = { startKernel: nextTask };
  const ids = new JobIds(context);
  const late = context.startKernel().then(() => ids.current());
  const early = ids.current();
  expect(await late).toBe(early);
  await nextTask();
  expect(ids.current()).not.toBe(early);
});
