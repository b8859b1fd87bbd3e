import { showErrorMessage } from '@jupyterlab/apputils';
import type { IRenderMimeRegistry } from '@jupyterlab/rendermime';
import type { Contents } from '@jupyterlab/services';
import type { TranslationBundle } from '@jupyterlab/translation';
import type { CommandRegistry } from '@lumino/commands';
import { createContext, useContext, useEffect, useRef, useState } from 'react';
import type { IVigilCards } from '../cards/plugin';
import type { IVigilServer } from '../server/plugin';
import type { IVigil } from '../tokens';
import type { Activity } from './activity';
import { messageOf } from './wording';

/** What the panel's components work with. They act through the public API. */
export interface IServices extends IVigilServer {
  readonly vigil: IVigil;
  readonly cards: IVigilCards;
  readonly activity: Activity;
  readonly commands: CommandRegistry;
  readonly contents: Contents.IManager;
  readonly rendermime: IRenderMimeRegistry;
  readonly trans: TranslationBundle;
  /** The name that the launcher shows for a kernel spec. */
  kernelLabel(name: string): string;
  openSession(session: { path: string; type: string }): Promise<unknown>;
}

export type Surroundings = IServices & { readonly inSight: boolean };

export const Services = createContext<Surroundings | null>(null);

export function useServices(): Surroundings {
  return useContext(Services)!;
}

/** Does what a person asked for, and tells them if it was refused. */
export async function attempt(
  title: string,
  action: () => unknown
): Promise<void> {
  try {
    await action();
  } catch (error) {
    await showErrorMessage(title, messageOf(error));
  }
}

/** The least time between two fetches of one thing, in milliseconds. */
const FETCH_PAUSE = 500;

/**
 * Fetches when `revision` changes or the server is back: only while in sight, and
 * one request at a time. It keeps the last value meanwhile.
 */
export function useFetched<Value>(
  fetch: () => Promise<Value>,
  revision: string | number
): { value?: Value; error?: string } {
  const { inSight, stream } = useServices();
  const wanted = `${stream.connection} ${revision}`;
  const [result, setResult] = useState<{ value?: Value; error?: string }>({});
  const [busy, setBusy] = useState(false);
  const fetched = useRef<string>();
  useEffect(() => {
    if (inSight && !busy && fetched.current !== wanted) {
      fetched.current = wanted;
      setBusy(true);
      void fetch()
        .then(
          value => setResult({ value }),
          error => setResult(last => ({ ...last, error: messageOf(error) }))
        )
        .then(() => setTimeout(() => setBusy(false), FETCH_PAUSE));
    }
  }, [busy, fetch, inSight, wanted]);
  return result;
}
