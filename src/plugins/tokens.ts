import type { TranslationBundle } from '@jupyterlab/translation';
import { Token } from '@lumino/coreutils';
import type { CardRegistry } from '../cards/registry';
import type { KernelConnections } from '../compat/connections';
import type { InterceptorFactory, IRunStarted } from '../execution/interceptor';
import type { ICommServices } from '../fallback/comm/answer';
import type { Markers } from '../marker/markers';
import type { Settings } from '../model/settings';
import type { NextSteps } from '../notebooks/nextsteps';
import type { IBackend } from '../server/backend';
import type { IVigilServer } from '../server/server';

/** What the plugins for notebooks, consoles and commands share. */
export interface IPage {
  readonly backend: IBackend;
  readonly server: IVigilServer;
  readonly settings: Settings;
  readonly markers: Markers;
  readonly trans: TranslationBundle;
  readonly createInterceptor: InterceptorFactory;
}

/** The backend in use, with the other things that depend on whether there is a server half. */
export interface IChosenBackend extends IBackend {
  /** Makes the page track a run itself if the server does not. */
  track(started: IRunStarted): void;
  /** Resolves to what answers comms in the page, or to null if the server half answers them. */
  commServices(): Promise<ICommServices | null>;
}

/** The tokens by which Vigil's plugins find each other. They are not public. */
export const Tokens = {
  backend: new Token<IChosenBackend>('jupyterlab-vigil:IBackend'),
  cards: new Token<CardRegistry>('jupyterlab-vigil:IVigilCards'),
  connections: new Token<KernelConnections>(
    'jupyterlab-vigil:IVigilConnections'
  ),
  nextSteps: new Token<NextSteps>('jupyterlab-vigil:INextSteps'),
  page: new Token<IPage>('jupyterlab-vigil:IPage'),
  server: new Token<IVigilServer>('jupyterlab-vigil:IVigilServer')
};
