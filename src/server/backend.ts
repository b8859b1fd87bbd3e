import type { ReadonlyJSONValue } from '@lumino/coreutils';
import { type IExecution, type IJob, processStart } from '../model/types';
import { sleep } from '../shared/timer';
import type { ICardProps, IHistoryPage, IHistoryQuery } from '../tokens';
import type { IVigilServer } from './server';

/** How many milliseconds an action waits for the server to report a new run. */
const RECORD_TIME = 10_000;

export interface ICard extends Omit<ICardProps, 'send'> {
  readonly id: string;
  readonly name: string;
  readonly revision: number;
}

/** Acts on jobs and looks them up: the server half, or the page in its place. A refusal rejects. */
export interface IBackend {
  /** Whether its state is current. `local` is the page itself, which can do less. */
  readonly link: 'online' | 'offline' | 'local';
  /** Whether it records outputs, so that they outlast the page and can be written to files. */
  readonly keepsOutputs: boolean;

  /** Calls `slot` with each change to the server's record of an execution, until `owner` is disposed. */
  onRecord(slot: (record: IExecution) => void, owner: object): void;
  /** Returns the id by which it knows an execution. Just after Run, the page has yet to learn it. */
  idOf(execution: IExecution): Promise<string>;
  /** Returns when a kernel's process began: Infinity if it has none, and null if that is not tracked. */
  processStart(kernelId: string): number | null;

  /** Drops the job's queued cells, and interrupts the one that runs. */
  cancelJob(id: string): Promise<void>;
  cancelExecution(id: string): Promise<void>;
  /** Sets an execution's deadline, counted from its start. 0 lifts it. */
  setTimeout(id: string, timeout: number | string): Promise<void>;
  /** Answers an execution's prompt. With `promptId`, it is refused unless that prompt still waits. */
  answer(id: string, value: string, promptId?: string): Promise<void>;

  /** Returns one page of jobs, newest first. */
  history(query: IHistoryQuery): Promise<IHistoryPage>;
  /** Returns the job with the code of its cells, which lists and events leave out. */
  withCode(job: IJob): Promise<IJob>;
  cards(jobId: string): Promise<ICard[]>;
  sendCardEvent(
    jobId: string,
    cardId: string,
    event: ReadonlyJSONValue
  ): Promise<void>;
}

/** Returns the backend that asks the server half. */
export function serverBackend({
  rest,
  store,
  stream
}: IVigilServer): Omit<IBackend, 'onRecord'> {
  return {
    get link() {
      return stream.connection === 'offline' ? 'offline' : 'online';
    },
    keepsOutputs: true,
    idOf: async execution => {
      const until = performance.now() + RECORD_TIME;
      while (
        store.latest(execution).id === execution.request_id &&
        performance.now() < until
      ) {
        await sleep(50);
      }
      return store.latest(execution).id;
    },
    processStart: id => processStart(store.kernel(id)),
    cancelJob: id => rest.cancelJob(id),
    cancelExecution: id => rest.cancelExecution(id),
    setTimeout: (id, timeout) => rest.setTimeout(id, timeout),
    answer: (id, value, promptId) => rest.answer(id, value, promptId),
    history: query => rest.jobs(query),
    withCode: job => rest.job(job.id),
    cards: async jobId =>
      (await rest.cards(jobId)).map(card => ({
        ...card,
        buffers: card.buffers.map(base64 =>
          Uint8Array.from(atob(base64), it => it.charCodeAt(0))
        )
      })),
    sendCardEvent: (jobId, cardId, event) =>
      rest.sendCardEvent(jobId, cardId, event)
  };
}
