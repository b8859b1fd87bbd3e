import type { Kernel } from '@jupyterlab/services';
import type { TranslationBundle } from '@jupyterlab/translation';
import type { IVigilServer } from '../server/server';
import { sleep } from '../shared/timer';
import type { CellExecution } from './cellexecution';

/** The milliseconds that a new connection gets to send the requests that waited. */
const RESEND_TIME = 10_000;

/**
 * Skips the runs that the server still has not received some time after a reconnect.
 * A request sent into a half-open socket is lost, and its cell would wait forever.
 */
export async function skipUnsentRuns(
  kernel: Kernel.IKernelConnection,
  entries: CellExecution[],
  { stream, store }: IVigilServer,
  trans: TranslationBundle
): Promise<void> {
  const isUnsent = ({ record, run }: CellExecution): boolean =>
    !record && run?.state === 'queued';
  const unsent = entries.filter(isUnsent);
  if (!unsent.length) {
    return;
  }
  await sleep(RESEND_TIME);
  const isSure =
    stream.connection === 'online' &&
    kernel.connectionStatus === 'connected' &&
    store.kernel(kernel.id)?.state === 'idle';
  for (const { run } of isSure ? unsent.filter(isUnsent) : []) {
    run!.end(
      'skipped',
      trans.__('The connection dropped before the server got this cell')
    );
    run!.future.dispose();
  }
}
