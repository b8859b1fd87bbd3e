import { SessionContext } from '@jupyterlab/apputils';
import type {
  Kernel,
  KernelMessage,
  ServiceManager,
  Session
} from '@jupyterlab/services';
import type { IKernelIdentity, RequestHandler } from '../tokens';
import {
  checked,
  copyOf,
  identityOf,
  makeChild,
  makeMessage,
  type MiddlewareRegistry,
  replyType,
  runStep
} from './chain';
import { ExecuteChain } from './execute';
import { setExecuteLayer } from './layers';

type Action = () => Promise<void>;

/** Sends the requests and actions of one connection through middleware. */
export function wrapConnection(
  kernel: Kernel.IKernelConnection,
  registry: MiddlewareRegistry
): void {
  const executes = new ExecuteChain(kernel, registry);
  setExecuteLayer(kernel, 'middleware', executes.layer);
  kernel.disposed.connect(() => executes.abortHeld());
  kernel.statusChanged.connect((_, status) => {
    if (status === 'autorestarting') {
      executes.abortHeld();
    }
  });

  kernel.requestComplete = wrapRequest(
    kernel,
    'complete_request',
    kernel.requestComplete.bind(kernel),
    () => registry.select(kernel, 'complete').map(it => it.complete!.bind(it))
  );
  kernel.requestInspect = wrapRequest(
    kernel,
    'inspect_request',
    kernel.requestInspect.bind(kernel),
    () => registry.select(kernel, 'inspect').map(it => it.inspect!.bind(it))
  );

  for (const method of ['interrupt', 'restart', 'shutdown'] as const) {
    const action = kernel[method].bind(kernel);
    kernel[method] = () =>
      runAction(registry, kernel, method, () => {
        executes.abortHeld();
        return action();
      });
  }
}

/** JupyterLab mostly shuts a kernel down through a session or a manager. */
export function wrapShutdowns(
  { kernels, sessions }: ServiceManager.IManager,
  registry: MiddlewareRegistry
): void {
  const through = (
    kernel: IKernelIdentity | null | undefined,
    action: Action
  ): Promise<void> =>
    kernel ? runAction(registry, kernel, 'shutdown', action) : action();

  const shutdownKernel = kernels.shutdown.bind(kernels);
  kernels.shutdown = id =>
    through(
      [...kernels.running()].find(model => model.id === id),
      () => shutdownKernel(id)
    );

  const shutdownSession = sessions.shutdown.bind(sessions);
  sessions.shutdown = id =>
    through(
      [...sessions.running()].find(model => model.id === id)?.kernel,
      () => shutdownSession(id)
    );

  // A context forgets its kernel before it asks the session, so middleware comes first.
  const approved = new WeakSet<Session.ISessionConnection>();
  const shutdownContext = SessionContext.prototype.shutdown;
  SessionContext.prototype.shutdown = function (this: SessionContext) {
    const { session } = this;
    if (!session) {
      return shutdownContext.call(this);
    }
    return through(session.kernel, () => {
      approved.add(session);
      return shutdownContext.call(this).finally(() => approved.delete(session));
    });
  };

  const connectTo = sessions.connectTo.bind(sessions);
  sessions.connectTo = options => {
    const session = connectTo(options);
    const shutdown = session.shutdown.bind(session);
    session.shutdown = () =>
      approved.has(session) ? shutdown() : through(session.kernel, shutdown);
    return session;
  };
}

function runAction(
  registry: MiddlewareRegistry,
  kernel: IKernelIdentity,
  method: 'interrupt' | 'restart' | 'shutdown',
  action: Action
): Promise<void> {
  const context = { kernel: identityOf(kernel) };
  return registry.select(kernel, method).reduceRight<Action>(
    (inner, middleware) => () =>
      runStep<[], void>({
        original: [],
        next: inner,
        handle: next => middleware[method]!(next, context)
      }),
    action
  )();
}

function wrapRequest<
  Request extends KernelMessage.IMessage,
  Reply extends KernelMessage.IMessage
>(
  kernel: Kernel.IKernelConnection,
  msgType: string,
  wire: (content: Request['content']) => Promise<Reply>,
  handlers: () => RequestHandler<Request, Reply>[]
): (content: Request['content']) => Promise<Reply> {
  type Send = (request: Request) => Promise<Reply>;
  const wrap =
    (inner: Send, handler: RequestHandler<Request, Reply>): Send =>
    request =>
      runStep<[Request], Reply>({
        original: [request],
        next: part => inner(checked(part, msgType)),
        handle: async next => {
          const type = replyType(request);
          const reply = await handler(copyOf(request), next, {
            kernel: identityOf(kernel),
            reply: content => makeChild(request, 'shell', type, content)
          });
          return checked(reply, type);
        }
      });
  return content =>
    handlers().reduceRight<Send>(wrap, request => wire(request.content))(
      makeMessage({
        channel: 'shell',
        msgType,
        session: kernel.clientId,
        username: kernel.username,
        content
      })
    );
}
