/** Restarts a kernel and keeps its variables, for the dialogs, the menu and the panel. */
import type { TranslationBundle } from '@jupyterlab/translation';
import { elapsed } from '../model/format';
import { isUnderWay } from '../model/job';
import type { IKernel } from '../model/types';
import { outcomeText, restartCosts } from '../model/variables';
import { askToConfirm } from '../shared/dialogs';
import { sleep } from '../shared/timer';
import type { IVigilServer } from './server';

type Server = Pick<IVigilServer, 'rest' | 'store'>;

const POLL_INTERVAL = 300;

/** Says what a restart of the kernel would cost. */
export function costsOf(
  { store }: Server,
  kernel: IKernel,
  trans: TranslationBundle
): string[] {
  const running = store.jobs
    .filter(job => job.kernel_id === kernel.id)
    .flatMap(job => job.executions)
    .find(isUnderWay);
  const seconds = Math.floor((running && elapsed(running, store.now())) ?? 0);
  return restartCosts(kernel, running?.title, seconds, trans);
}

/** Whether to go on with a restart that keeps variables. It asks only if a cell would be stopped. */
export async function mayStop(
  server: Server,
  kernel: IKernel,
  title: string,
  trans: TranslationBundle
): Promise<boolean> {
  const [stops] = costsOf(server, kernel, trans);
  return !kernel.busy || askToConfirm(title, stops, trans.__('Restart'));
}

/** Resolves once the new process has the variables. If they cannot be saved, nothing restarts. */
export async function restartAndKeep(
  { rest }: Server,
  kernelId: string,
  trans: TranslationBundle
): Promise<void> {
  let { variables } = await rest.restartAndKeep(kernelId);
  while (variables?.activity) {
    await sleep(POLL_INTERVAL);
    ({ variables } = await rest.kernel(kernelId));
  }
  if (variables?.outcome?.error) {
    throw new Error(outcomeText(variables.outcome, trans));
  }
}
