import { Signal } from '@lumino/signaling';
import type { CardRegistry } from '../cards/registry';
import type { IVigilActions } from '../execution/actions';
import type { IExecution, IJob, IKernel } from '../model/types';
import type { IVigilServer } from '../server/plugin';
import type { IVigil } from '../tokens';
import type { MiddlewareRegistry } from './chain';
import type { Connections } from './connections';
import { openMessages } from './messages';

/** The store replaces its records and never changes one, so they can be shared. */
function frozen<T>(value: T): T {
  if (typeof value === 'object' && value !== null && !Object.isFrozen(value)) {
    Object.values(Object.freeze(value)).forEach(frozen);
  }
  return value;
}

/** A plain object of closures, which leads a plugin to no class of Vigil's. */
export function createApi(parts: {
  server: IVigilServer;
  actions: IVigilActions;
  cards: CardRegistry;
  connections: Connections;
  middleware: MiddlewareRegistry;
}): IVigil {
  const { actions, cards, connections, middleware } = parts;
  const { rest, store } = parts.server;
  const api = {} as IVigil;
  const kernelChanged = new Signal<IVigil, IKernel>(api);
  const kernelRemoved = new Signal<IVigil, string>(api);
  const jobChanged = new Signal<IVigil, IJob>(api);
  const executionChanged = new Signal<IVigil, IExecution>(api);

  let kernelIds = store.kernels.map(kernel => kernel.id);
  store.executionChanged.connect((_, execution) =>
    executionChanged.emit(frozen(execution))
  );
  store.changed.connect((_, change) => {
    if (change.type === 'job') {
      const job = store.job(change.job.id);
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
    version: frozen({ major: 1, minor: 0 }),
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
    clearHistory: async () => void (await rest.clearHistory()),
    outputs: async id => (await rest.outputs(id)).outputs,
    logUrl: id => rest.logUrl(id),
    cancelJob: id => actions.cancelJob(id),
    cancelExecution: id => actions.cancelExecution(id),
    setTimeout: (id, timeout) => actions.setTimeout(id, timeout),
    answer: (id, value) => actions.answer(id, value),
    reveal: execution => actions.reveal(execution),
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
