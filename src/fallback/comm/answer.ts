import type { KernelMessage } from '@jupyterlab/services';
import { JSONExt, type JSONObject, type JSONValue } from '@lumino/coreutils';
import { parseDuration } from '../../model/duration';
import type { Store } from '../../model/store';
import type { IExecution } from '../../model/types';
import type { LocalCards } from '../cards';
import type { LocalJobs } from '../jobs';

const VERSION = 1;

export type CommMessage =
  KernelMessage.ICommOpenMsg<'iopub'> | KernelMessage.ICommMsgMsg<'iopub'>;

/** The parts of the page that are needed to answer a kernel's comm messages. */
export interface ICommServices {
  readonly store: Store;
  readonly jobs: LocalJobs;
  readonly cards: LocalCards;
}

interface IReplies {
  /** Answers this message, unless another tab does. */
  reply(data: JSONValue): Promise<void>;
  send(data: JSONValue): void;
}

function malformed(field: string, wanted: string, value: unknown): Error {
  const given = (JSON.stringify(value) ?? 'nothing').slice(0, 80);
  return new Error(`"${field}" must be ${wanted}, not ${given}.`);
}

function textOf(data: JSONObject, field: string): string {
  const value = data[field];
  if (typeof value !== 'string' || !value) {
    throw malformed(field, 'text', value);
  }
  return value;
}

function countOf(data: JSONObject, field: string): number {
  const value = data[field];
  if (typeof value !== 'number' || value < 0) {
    throw malformed(field, 'a number, 0 or more', value);
  }
  return value;
}

function propsOf({ props = {} }: JSONObject): JSONObject {
  if (!JSONExt.isObject(props)) {
    throw malformed('props', 'an object', props);
  }
  return props;
}

function buffersOf({ buffers = [] }: CommMessage): Uint8Array[] {
  return buffers.map(buffer =>
    ArrayBuffer.isView(buffer)
      ? new Uint8Array(buffer.buffer, buffer.byteOffset, buffer.byteLength)
      : new Uint8Array(buffer)
  );
}

/** Returns the execution that sent a message. For a thread or a callback, that is the running one. */
function senderOf(
  store: Store,
  kernelId: string,
  message: CommMessage
): IExecution | undefined {
  const parent = (message.parent_header as Partial<KernelMessage.IHeader>)
    ?.msg_id;
  const executions = store.jobs
    .filter(job => job.kernel_id === kernelId)
    .flatMap(job => job.executions);
  return (
    executions.find(each => each.request_id === parent) ??
    executions.find(each => each.state === 'running') ??
    executions[0]
  );
}

/** Handles one message of the comm protocol. The caller sends any error back to the kernel. */
export async function answer(
  { store, jobs, cards }: ICommServices,
  kernelId: string,
  message: CommMessage,
  { reply, send }: IReplies
): Promise<void> {
  const data = message.content.data ?? {};
  const opening = message.header.msg_type === 'comm_open';
  if (opening && data.version !== VERSION) {
    throw malformed('version', String(VERSION), data.version);
  }
  if (opening || data.type === 'status') {
    const { kernels, notices } = store;
    const status = {
      kernels,
      jobs: store.jobs,
      notices,
      now: new Date(store.now())
    };
    return reply({
      type: 'status',
      status: JSON.parse(JSON.stringify(status))
    });
  }
  const sender = senderOf(store, kernelId, message);
  switch (data.type) {
    case 'progress': {
      const done = countOf(data, 'done');
      const total =
        (data.total ?? null) === null ? null : countOf(data, 'total');
      const label = data.label ? textOf(data, 'label') : null;
      return sender && jobs.reportProgress(sender.id, done, total, label);
    }
    case 'timeout': {
      const seconds = data.timeout === null ? 0 : parseDuration(data.timeout);
      if (seconds === null) {
        throw malformed('timeout', 'a duration such as "10m"', data.timeout);
      }
      return sender && jobs.setTimeout(sender.id, seconds);
    }
    case 'card': {
      const id = textOf(data, 'id');
      const props = propsOf(data);
      cards.create(sender?.job_id ?? '', id, textOf(data, 'name'), event =>
        send({ type: 'card_event', id, event: event as JSONValue })
      );
      return cards.update(id, props, buffersOf(message));
    }
    case 'card_update':
      return cards.update(
        textOf(data, 'id'),
        propsOf(data),
        buffersOf(message)
      );
    default:
      throw malformed(
        'type',
        'status, progress, timeout, card or card_update',
        data.type
      );
  }
}
