/** The public API: all that another extension may rely on. */
import type { IOutput } from '@jupyterlab/nbformat';
import type { KernelMessage } from '@jupyterlab/services';
import {
  type JSONObject,
  type ReadonlyJSONObject,
  type ReadonlyJSONValue,
  Token
} from '@lumino/coreutils';
import type { IDisposable } from '@lumino/disposable';
import type { ISignal } from '@lumino/signaling';
import type { ComponentType } from 'react';
import type { IExecution, IJob, IKernel } from './model/types';

export type {
  ExecutionState,
  IExecution,
  IJob,
  IKernel,
  IKernelVariables,
  IMissingVariable,
  IProgress
} from './model/types';

export const IVigil = new Token<IVigil>(
  'jupyterlab-vigil:IVigil',
  'Kernels, jobs and executions; cards, middleware and kernel messages.'
);

/** Vigil's API for other extensions. Its records are frozen: a change brings a new object. */
export interface IVigil {
  /** The API's version. Additions raise `minor`; anything that could break a plugin raises `major`. */
  readonly version: { readonly major: number; readonly minor: number };

  readonly kernels: readonly IKernel[];
  /** Every active job and the latest ended, newest first. */
  readonly jobs: readonly IJob[];
  readonly executions: readonly IExecution[];

  readonly kernelChanged: ISignal<IVigil, IKernel>;
  /** Emitted with the id of a kernel that is gone. */
  readonly kernelRemoved: ISignal<IVigil, string>;
  readonly jobChanged: ISignal<IVigil, IJob>;
  readonly executionChanged: ISignal<IVigil, IExecution>;

  /** Returns one page of jobs from the server, newest first. */
  history(query?: IHistoryQuery): Promise<IHistoryPage>;
  clearHistory(): Promise<void>;
  outputs(executionId: string): Promise<IOutput[]>;
  logUrl(executionId: string): string;

  cancelJob(jobId: string): Promise<void>;
  cancelExecution(executionId: string): Promise<void>;
  /** Sets a deadline: seconds or text such as `10m`, counted from the cell's start; 0 for none. */
  setTimeout(executionId: string, timeout: number | string): Promise<void>;
  /** Answers the prompt with `promptId`, by default the one that `executions` shows. */
  answer(executionId: string, value: string, promptId?: string): Promise<void>;
  /** Opens the notebook and scrolls to the cell. False if there is no such cell. */
  reveal(execution: IExecution): Promise<boolean>;
  interrupt(kernelId: string): Promise<void>;
  restart(kernelId: string): Promise<void>;
  shutdown(kernelId: string): Promise<void>;

  /** Registers the component that shows the cards with this name. Throws if the name is taken. */
  registerCard(name: string, component: CardComponent): IDisposable;
  /** Adds middleware for the kernels that match `filter`. The one added first is the outermost. */
  addMiddleware(middleware: IMiddleware, filter?: KernelFilter): IDisposable;
  messages(
    kernel: string | { readonly id: string },
    filter?: IMessageFilter
  ): IMessageStream;
}

export interface IHistoryQuery {
  path?: string;
  /** One state, or several with commas between. */
  state?: string;
  /** Text to find in a path, a parameter, the code or a cause. */
  q?: string;
  /** The `next` of the page before. */
  before?: string;
  limit?: number;
}

export interface IHistoryPage {
  jobs: IJob[];
  next: string | null;
}

export interface ICardProps {
  /** What the kernel sent, with every update merged in. Do not trust its shape. */
  readonly props: ReadonlyJSONObject;
  /** Earlier values of each numeric prop, as `[step, value]`, oldest first. */
  readonly history: Readonly<Record<string, readonly [number, number][]>>;
  readonly buffers: readonly Uint8Array[];
  /** Sends an event to the card's handle in the kernel. A failure shows on the card. */
  readonly send: (event: ReadonlyJSONValue) => void;
}

export type CardComponent = ComponentType<ICardProps>;

export interface IKernelIdentity {
  readonly id: string;
  /** The name of its kernel spec, such as `python3`. */
  readonly name: string;
}

export type KernelFilter =
  Partial<IKernelIdentity> | ((kernel: IKernelIdentity) => boolean);

export interface IMiddlewareContext {
  readonly kernel: IKernelIdentity;
}

export interface IRequestContext<
  Reply extends KernelMessage.IMessage
> extends IMiddlewareContext {
  /** Makes a reply to this request, for answering without the kernel. */
  reply(content: Reply['content']): Reply;
}

export interface IExecuteContext extends IRequestContext<KernelMessage.IExecuteReplyMsg> {
  /** Adds an IOPub message, such as a `stream`, to the request's results. */
  publish(type: KernelMessage.IOPubMessageType, content: JSONObject): void;
}

/** Returns the message, another in its place, or null to drop it. */
export type ResultFilter = (
  message: KernelMessage.IIOPubMessage
) => KernelMessage.IIOPubMessage | null;

/** Passes a request on. Its content and metadata are sent, under a new header. */
export type NextExecute = (
  request: KernelMessage.IExecuteRequestMsg,
  results?: ResultFilter
) => Promise<KernelMessage.IExecuteReplyMsg>;

export type RequestHandler<
  Request extends KernelMessage.IMessage,
  Reply extends KernelMessage.IMessage
> = (
  request: Request,
  next: (request: Request) => Promise<Reply>,
  context: IRequestContext<Reply>
) => Reply | Promise<Reply>;

/** Wraps an interrupt, restart or shutdown. These go to the REST API, so there is no message to see. */
export type ActionHandler = (
  next: () => Promise<void>,
  context: IMiddlewareContext
) => void | Promise<void>;

export interface IMiddleware {
  execute?: (
    request: KernelMessage.IExecuteRequestMsg,
    next: NextExecute,
    context: IExecuteContext
  ) => KernelMessage.IExecuteReplyMsg | Promise<KernelMessage.IExecuteReplyMsg>;
  complete?: RequestHandler<
    KernelMessage.ICompleteRequestMsg,
    KernelMessage.ICompleteReplyMsg
  >;
  inspect?: RequestHandler<
    KernelMessage.IInspectRequestMsg,
    KernelMessage.IInspectReplyMsg
  >;
  interrupt?: ActionHandler;
  restart?: ActionHandler;
  shutdown?: ActionHandler;
}

export interface IMessageFilter {
  channel?: KernelMessage.Channel | readonly KernelMessage.Channel[];
  type?: string | readonly string[];
  /** The `msg_id` of the request that the messages answer. */
  parent?: string;
}

export interface IMessageDraft {
  channel: 'shell' | 'control' | 'stdin';
  type: string;
  content: JSONObject;
  metadata?: JSONObject;
  buffers?: (ArrayBuffer | ArrayBufferView)[];
  /** For an `input_reply`, the header of its `input_request`. */
  parent?: KernelMessage.IHeader;
}

/** A kernel's messages. The stream ends when disposed, when a loop leaves it, or with the kernel. */
export interface IMessageStream
  extends AsyncIterable<KernelMessage.IMessage>, IDisposable {
  /** How many messages were lost because 10,000 were waiting to be read. */
  readonly dropped: number;
  /** Sends a message, bypassing middleware. Resolves to the message as it was sent. */
  send(message: IMessageDraft): Promise<KernelMessage.IMessage>;
}
