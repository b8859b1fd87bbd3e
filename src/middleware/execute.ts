import type { Kernel, KernelMessage } from '@jupyterlab/services';
import { PromiseDelegate } from '@lumino/coreutils';
import type { ExecuteLayer, RequestExecute } from '../compat/requestexecute';
import { ProxyFuture } from '../compat/proxyfuture';
import { currentJob, inJob } from '../shared/jobids';
import { copyOf, makeChild, makeMessage } from '../shared/messages';
import type { IMiddleware, NextExecute, ResultFilter } from '../tokens';
import {
  checked,
  identityOf,
  logFault,
  type MiddlewareRegistry,
  runStep
} from './registry';

type Request = KernelMessage.IExecuteRequestMsg;
type Reply = KernelMessage.IExecuteReplyMsg;
type Sink = (message: KernelMessage.IIOPubMessage) => void | Promise<void>;
type Send = (request: Request, sink: Sink) => Promise<Reply>;

/** JupyterLab's defaults, filled in early so that middleware sees the whole request. */
const DEFAULTS = {
  silent: false,
  store_history: true,
  user_expressions: {},
  allow_stdin: true,
  stop_on_error: false
};

/** A cell that middleware has not sent yet. Later cells wait for it. */
interface IHeld {
  readonly released: PromiseDelegate<void>;
  abort(): void;
}

/** Runs the `execute_request`s of one connection through middleware. */
export class ExecuteChain {
  constructor(
    private _kernel: Kernel.IKernelConnection,
    private _registry: MiddlewareRegistry
  ) {}

  readonly layer: ExecuteLayer =
    wire =>
    (content, disposeOnDone = true, metadata) => {
      const chain = this._registry.select(this._kernel, 'execute');
      if (!chain.length) {
        return wire(content, disposeOnDone, metadata);
      }
      const request = makeMessage<Request>({
        channel: 'shell',
        msgType: 'execute_request',
        session: this._kernel.clientId,
        username: this._kernel.username,
        content: { ...DEFAULTS, ...content },
        metadata
      });
      return this._run(request, chain, wire, disposeOnDone);
    };

  /**
   * Aborts the cells that middleware has not sent yet. Call it when the kernel's
   * queue is emptied.
   */
  abortHeld(): void {
    [...this._held].forEach(held => held.abort());
  }

  private _run(
    request: Request,
    chain: IMiddleware[],
    wire: RequestExecute,
    disposeOnDone: boolean
  ): ProxyFuture {
    const future = new ProxyFuture(request, disposeOnDone, this._kernel);
    const aborted = (): Reply =>
      makeChild(request, 'shell', 'execute_reply', {
        status: 'abort',
        execution_count: null
      });
    let ended = false;
    const release = (): void => {
      this._held.delete(held);
      held.released.resolve();
    };
    const end = (reply: Reply): void => {
      if (!ended) {
        ended = true;
        release();
        future.finish(reply);
      }
    };
    const held: IHeld = {
      released: new PromiseDelegate(),
      abort: () => end(aborted())
    };
    const job = currentJob(this._kernel);
    const isCell = !isQuiet(request);
    const earlier = isCell ? [...this._held] : [];
    if (isCell) {
      this._held.add(held);
    }

    const toWire: Send = async (part, sink) => {
      if (earlier.some(each => this._held.has(each))) {
        await Promise.all(earlier.map(each => each.released.promise));
      }
      const side = isSide(part, request);
      if (ended && !side) {
        return aborted();
      }
      const brief = disposeOnDone || side || future.isDisposed;
      const real = inJob(this._kernel, job, () =>
        wire(part.content, brief, part.metadata)
      );
      real.onIOPub = sink;
      real.onStdin = message => future.deliver(message);
      if (!side) {
        future.adopt(real);
        release();
      }
      return real.done;
    };

    chain
      .reduceRight((inner, each) => this._wrap(each, inner), toWire)(
        request,
        message => future.deliver(message)
      )
      .then(
        reply => {
          const failed = !ended && reply.content.status !== 'ok';
          end(reply);
          if (failed && request.content.stop_on_error) {
            this.abortHeld();
          }
        },
        () => {
          release();
          future.dispose();
        }
      );
    return future;
  }

  private _wrap(middleware: IMiddleware, inner: Send): Send {
    const kernel = identityOf(this._kernel);
    return (request, sink) =>
      runStep<Parameters<NextExecute>, Reply>({
        original: [request],
        carries: part => !isSide(checkedRequest(part), request),
        next: (part, results) =>
          inner(part, results ? filtered(results, sink) : sink),
        handle: async next => {
          // Pass a copy, so that the middleware's changes are dropped if it fails.
          const reply = await middleware.execute!(copyOf(request), next, {
            kernel,
            reply: content =>
              makeChild(request, 'shell', 'execute_reply', content),
            publish: (type, content) =>
              void sink(makeChild(request, 'iopub', type, content))
          });
          return checked(reply, 'execute_reply');
        }
      });
  }

  private _held = new Set<IHeld>();
}

function isQuiet({ content }: Request): boolean {
  return content.silent === true || content.store_history === false;
}

/** Whether middleware sent this request in addition to the caller's, such as a watch expression. */
function isSide(part: Request, original: Request): boolean {
  return (
    isQuiet(part) &&
    !isQuiet(original) &&
    part.content.code !== original.content.code
  );
}

function checkedRequest(request: Request): Request {
  if (typeof checked(request, 'execute_request').content.code !== 'string') {
    throw new TypeError('The code of an execute_request must be a string.');
  }
  return request;
}

function filtered(results: ResultFilter, sink: Sink): Sink {
  return message => {
    let result: KernelMessage.IIOPubMessage | null = message;
    try {
      const changed = results(copyOf(message));
      result =
        changed === null ? null : checked(changed, changed?.header?.msg_type);
    } catch (error) {
      logFault(error);
    }
    return result ? sink(result) : undefined;
  };
}
