/** The one place that chooses between the server half and `fallback/`. */
import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import type { ServiceManager } from '@jupyterlab/services';
import {
  ITranslator,
  nullTranslator,
  type TranslationBundle
} from '@jupyterlab/translation';
import { PromiseDelegate } from '@lumino/coreutils';
import type { IRunStarted } from '../execution/interceptor';
import { localBackend } from '../fallback/backend';
import { LocalCards } from '../fallback/cards';
import { LocalJobs } from '../fallback/jobs';
import { mirrorKernels } from '../fallback/kernels';
import { serverBackend } from '../server/backend';
import type { IVigilServer } from '../server/server';
import { type IChosenBackend, Tokens } from './tokens';

/** Returns a backend that follows the state of the event stream, which is unknown at first. */
export function chooseBackend(
  server: IVigilServer,
  services: ServiceManager.IManager,
  trans: TranslationBundle
): IChosenBackend {
  const { store, stream } = server;
  const [jobs, cards] = [new LocalJobs(store, trans), new LocalCards(store)];
  const [remote, local] = [serverBackend(server), localBackend(jobs, cards)];
  // A server that refuses this user still answers comms, but the page must track its own runs.
  const isMissing = (): boolean => stream.connection === 'missing';
  const isLocal = (): boolean =>
    isMissing() || stream.connection === 'forbidden';

  const undecided: IRunStarted[] = [];
  const track = (started: IRunStarted): void => {
    if (stream.connection === 'connecting') {
      undecided.push(started);
    } else if (isLocal()) {
      jobs.add(started);
    }
  };
  const known = new PromiseDelegate<void>();
  const onConnection = (): void => {
    if (stream.connection !== 'connecting') {
      known.resolve();
      undecided.splice(0).forEach(track);
    }
    if (isMissing()) {
      mirrorKernels(services, store);
    }
  };
  stream.connectionChanged.connect(onConnection);
  onConnection();

  const own: Omit<IChosenBackend, keyof typeof remote> = {
    track,
    onRecord: (slot, owner) =>
      store.executionChanged.connect(
        (_, record) => isLocal() || slot(record),
        owner
      ),
    commServices: async () => {
      await known.promise;
      return isMissing() ? { store, jobs, cards } : null;
    }
  };
  // Every other member is that of whichever backend is in use when it is read.
  return new Proxy(own as IChosenBackend, {
    get: (_, name) =>
      Reflect.get(name in own ? own : isLocal() ? local : remote, name)
  });
}

export const backendPlugin: JupyterFrontEndPlugin<IChosenBackend> = {
  id: 'jupyterlab-vigil:actions',
  description:
    'Cancels, extends and answers cells, with or without the server half.',
  provides: Tokens.backend,
  requires: [Tokens.server],
  optional: [ITranslator],
  activate: (app, server: IVigilServer, translator: ITranslator | null) =>
    chooseBackend(
      server,
      app.serviceManager,
      (translator ?? nullTranslator).load('jupyterlab_vigil')
    )
};
