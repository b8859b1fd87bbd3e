import type { IRenderMimeRegistry } from '@jupyterlab/rendermime';
import type { Contents } from '@jupyterlab/services';
import type { TranslationBundle } from '@jupyterlab/translation';
import type { CommandRegistry } from '@lumino/commands';
import { createContext, useContext, useEffect, useRef, useState } from 'react';
import type { CardRegistry } from '../cards/registry';
import { currentOf } from '../model/job';
import type { IExecution, IJob } from '../model/types';
import type { IBackend } from '../server/backend';
import type { IVigilServer } from '../server/server';
import { attempt } from '../shared/dialogs';
import { messageOf } from '../shared/errors';
import { sleep } from '../shared/timer';
import type { IVigil } from '../tokens';
import type { Activity } from './activity';
import type { LiveWidgets } from './widgets';

/** What the panel's components work with. They act on jobs and kernels through the public API. */
export interface IServices extends Omit<IVigilServer, 'poll'> {
  readonly vigil: IVigil;
  readonly backend: IBackend;
  readonly cards: CardRegistry;
  readonly activity: Activity;
  readonly commands: CommandRegistry;
  readonly contents: Contents.IManager;
  readonly rendermime: IRenderMimeRegistry;
  /** Draws live widgets. Null where ipywidgets' extension is not active. */
  readonly liveWidgets: LiveWidgets | null;
  readonly trans: TranslationBundle;
  /** Returns the name that the launcher shows for a kernel spec. */
  kernelLabel(name: string): string;
  openSession(session: { path: string; type: string }): Promise<unknown>;
}

export type PanelContext = IServices & { readonly inView: boolean };

export const Services = createContext<PanelContext | null>(null);

export function useServices(): PanelContext {
  return useContext(Services)!;
}

/** Scrolls to the cell of an execution. Throws if it is gone. */
export async function goToCell(
  { vigil, trans }: Pick<IServices, 'vigil' | 'trans'>,
  execution: IExecution
): Promise<void> {
  if (!(await vigil.reveal(execution))) {
    throw new Error(trans.__('The cell or its notebook is no longer there.'));
  }
}

/** Scrolls to the current cell of a job, or shows a dialog that says why it cannot. */
export function goToJob(
  services: Pick<IServices, 'vigil' | 'trans'>,
  job: IJob
): Promise<void> {
  return attempt(services.trans.__('Go to cell'), () =>
    goToCell(services, currentOf(job)!)
  );
}

/** The least time between two fetches of one thing, in milliseconds. */
const FETCH_PAUSE = 500;

/**
 * Fetches a value when `revision` changes or the server is back: only while in view, and one request
 * at a time. It keeps the last value meanwhile.
 */
export function useFetched<Value>(
  fetch: () => Promise<Value>,
  revision: string | number
): { value?: Value; error?: string } {
  const { inView, stream } = useServices();
  const wanted = `${stream.connection} ${revision}`;
  const [result, setResult] = useState<{ value?: Value; error?: string }>({});
  const [busy, setBusy] = useState(false);
  const fetched = useRef<string>();
  useEffect(() => {
    if (inView && !busy && fetched.current !== wanted) {
      fetched.current = wanted;
      setBusy(true);
      void fetch()
        .then(
          value => setResult({ value }),
          error => setResult(last => ({ ...last, error: messageOf(error) }))
        )
        .then(() => sleep(FETCH_PAUSE))
        .then(() => setBusy(false));
    }
  }, [busy, fetch, inView, wanted]);
  return result;
}
