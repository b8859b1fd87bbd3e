import type { IBackend } from '../server/backend';
import type { LocalCards } from './cards';
import type { LocalJobs } from './jobs';

/** Returns the backend for a missing server half. It knows only this page's runs, and has no history. */
export function localBackend(
  jobs: LocalJobs,
  cards: LocalCards
): Omit<IBackend, 'onRecord'> {
  return {
    link: 'local',
    keepsOutputs: false,
    idOf: async ({ id }) => id,
    processStart: () => null,
    cancelJob: async id => jobs.cancelJob(id),
    cancelExecution: async id => jobs.cancelExecution(id),
    setTimeout: async (id, timeout) => jobs.setTimeout(id, timeout),
    answer: async (id, value) => jobs.answer(id, value),
    history: async () => ({ jobs: [], next: null }),
    // The page's own records already hold their code.
    withCode: async job => job,
    cards: async jobId => cards.list(jobId),
    sendCardEvent: async (_, id, event) => cards.send(id, event)
  };
}
