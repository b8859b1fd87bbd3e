/** The one place that chooses between the server half and `fallback/`. */
import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import type { ServiceManager } from '@jupyterlab/services';
import {
  ITranslator,
  nullTranslator,
  type TranslationBundle
} from '@jupyterlab/translation';
import { PromiseDelegate } from '@lumino/coreutils';
import { Signal } from '@lumino/signaling';
import { type ICardSource, ServerCards } from '../cards/source';
import type { IRunStarted } from '../execution/interceptor';
import { localBackend } from '../fallback/backend';
import { LocalCards } from '../fallback/cards';
import { LocalJobs } from '../fallback/jobs';
import { mirrorKernels } from '../fallback/kernels';
import { type IBackend, serverBackend } from '../server/backend';
import type { IVigilServer } from '../server/server';
import { type IChosenBackend, Tokens } from './tokens';

/** Returns a backend that follows the state of the event stream, which is unknown at first. */
export function chooseBackend(
  server: IVigilServer,
  services: ServiceManager.IManager,
  trans: TranslationBundle
): IChosenBackend {
  const { rest, store, stream } = server;
  const jobs = new LocalJobs(store, trans);
  const [remote, local] = [serverBackend(rest), localBackend(jobs)];
  const [serverCards, localCards] = [new ServerCards(server), new LocalCards()];

  // A server that refuses this user still answers comms and holds the records,
  // but the page must track and act on its own runs.
  const isMissing = (): boolean => stream.connection === 'missing';
  const forRecords = (): IBackend => (isMissing() ? local : remote);
  const forRuns = (): IBackend =>
    stream.connection === 'forbidden' ? local : forRecords();
  const forCards = (): ICardSource => (isMissing() ? localCards : serverCards);

  const undecided: IRunStarted[] = [];
  const track = (started: IRunStarted): void => {
    if (stream.connection === 'connecting') {
      undecided.push(started);
    } else if (!forRuns().hasServer) {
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

  const cardsChanged = new Signal<object, string>({});
  serverCards.changed.connect((_, jobId) => cardsChanged.emit(jobId));
  localCards.changed.connect((_, jobId) => cardsChanged.emit(jobId));

  return {
    get hasServer() {
      return forRuns().hasServer;
    },
    get isServerInstalled() {
      return forRecords().isServerInstalled;
    },
    cancelJob: id => forRuns().cancelJob(id),
    cancelExecution: id => forRuns().cancelExecution(id),
    setTimeout: (id, timeout) => forRuns().setTimeout(id, timeout),
    answer: (id, value, promptId) => forRuns().answer(id, value, promptId),
    history: query => forRecords().history(query),
    withCode: job => forRecords().withCode(job),
    cards: {
      changed: cardsChanged,
      list: jobId => forCards().list(jobId),
      send: (jobId, cardId, event) => forCards().send(jobId, cardId, event)
    },
    track,
    commServices: async () => {
      await known.promise;
      return isMissing() ? { store, jobs, cards: localCards } : null;
    }
  };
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
