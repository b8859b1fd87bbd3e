import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { IConsoleTracker } from '@jupyterlab/console';
import { Signal } from '@lumino/signaling';
import type { CardRegistry } from '../cards/registry';
import type { KernelConnections } from '../compat/connections';
import { openMessages } from '../middleware/messages';
import { MiddlewareRegistry } from '../middleware/registry';
import { wrapConnection, wrapManagers } from '../middleware/wrap';
import type { IExecution, IJob, IKernel } from '../model/types';
import { revealExecution } from '../notebooks/reveal';
import type { IBackend } from '../server/backend';
import type { IVigilServer } from '../server/server';
import { IVigil } from '../tokens';
import { Tokens } from './tokens';

/**
 * Freezes a record in place. That is safe because the store replaces records and
 * never changes one.
 */
function frozen<T>(value: T): T {
  if (typeof value === 'object' && value !== null && !Object.isFrozen(value)) {
    Object.values(Object.freeze(value)).forEach(frozen);
  }
  return value;
}

/**
 * Returns `IVigil` as a frozen object of closures, so that other extensions cannot
 * reach Vigil's classes.
 */
function createApi(parts: {
  server: IVigilServer;
  backend: IBackend;
  cards: CardRegistry;
  connections: KernelConnections;
  middleware: MiddlewareRegistry;
  reveal: IVigil['reveal'];
}): IVigil {
  const { backend, cards, connections, middleware, reveal } = parts;
  const { rest, store } = parts.server;
  const api = {} as IVigil;
  const kernelChanged = new Signal<IVigil, IKernel>(api);
  const kernelRemoved = new Signal<IVigil, string>(api);
  const jobChanged = new Signal<IVigil, IJob>(api);
  const executionChanged = new Signal<IVigil, IExecution>(api);

  let kernelIds = store.kernels.map(kernel => kernel.id);
  // From here on, each execution is frozen as it changes.
  frozen(store.jobs);
  store.executionChanged.connect((_, execution) =>
    executionChanged.emit(frozen(execution))
  );
  store.changed.connect((_, change) => {
    if (change.type === 'job') {
      const job = store.job(change.job.id);
      // Each execution is frozen already, and a job changes twice for each of them.
      Object.freeze(job?.executions);
      jobChanged.emit(frozen(job ?? { ...change.job, executions: [] }));
    } else if (change.type === 'kernel') {
      kernelChanged.emit(frozen(change.kernel));
    } else if (change.type === 'snapshot') {
      store.kernels.forEach(kernel => kernelChanged.emit(frozen(kernel)));
      store.jobs.forEach(job => jobChanged.emit(frozen(job)));
    }
    kernelIds
      .filter(id => !store.kernel(id))
      .forEach(id => kernelRemoved.emit(id));
    kernelIds = store.kernels.map(kernel => kernel.id);
  });

  const members: IVigil = {
    version: frozen({ major: 1, minor: 1 }),
    get kernels() {
      return frozen(store.kernels);
    },
    get jobs() {
      return frozen(store.jobs);
    },
    get executions() {
      return frozen(store.jobs.flatMap(job => job.executions));
    },
    kernelChanged,
    kernelRemoved,
    jobChanged,
    executionChanged,
    history: (query = {}) => rest.jobs(query),
    clearHistory: () => rest.clearHistory(),
    outputs: async id => (await rest.outputs(id)).outputs,
    logUrl: id => rest.logUrl(id),
    cancelJob: id => backend.cancelJob(id),
    cancelExecution: id => backend.cancelExecution(id),
    setTimeout: (id, timeout) => backend.setTimeout(id, timeout),
    answer: (id, value, promptId) =>
      backend.answer(
        id,
        value,
        promptId ?? api.executions.find(each => each.id === id)?.prompt?.id
      ),
    reveal,
    interrupt: id => connections.use(id, kernel => kernel.interrupt()),
    restart: id => connections.use(id, kernel => kernel.restart()),
    shutdown: id => connections.manager.shutdown(id),
    registerCard: (name, component) => cards.register(name, component),
    addMiddleware: (added, filter) => middleware.add(added, filter),
    messages: (kernel, filter) =>
      openMessages(
        connections,
        typeof kernel === 'string' ? kernel : kernel.id,
        filter
      )
  };
  return Object.freeze(
    Object.defineProperties(api, Object.getOwnPropertyDescriptors(members))
  );
}

export const apiPlugin: JupyterFrontEndPlugin<IVigil> = {
  id: 'jupyterlab-vigil:api',
  description: 'Provides IVigil to other extensions.',
  requires: [Tokens.connections, Tokens.server, Tokens.backend, Tokens.cards],
  optional: [IConsoleTracker],
  provides: IVigil,
  autoStart: true,
  activate: (
    app,
    connections: KernelConnections,
    server: IVigilServer,
    backend: IBackend,
    cards: CardRegistry,
    consoles: IConsoleTracker | null
  ) => {
    const middleware = new MiddlewareRegistry(() => {
      connections.watch(kernel => wrapConnection(kernel, middleware));
      wrapManagers(app.serviceManager, middleware);
    });
    return createApi({
      server,
      backend,
      cards,
      connections,
      middleware,
      reveal: execution => revealExecution(app, server, consoles, execution)
    });
  }
};
