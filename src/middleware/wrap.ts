import type {
  Kernel,
  KernelMessage,
  ServiceManager
} from '@jupyterlab/services';
import { wrapKernelMethod } from '../compat/kernel';
import { setExecuteLayer } from '../compat/requestexecute';
import { wrapShutdowns } from '../compat/shutdown';
import { copyOf, makeChild, makeMessage } from '../shared/messages';
import type { IKernelIdentity, RequestHandler } from '../tokens';
import { ExecuteChain } from './execute';
import {
  checked,
  identityOf,
  type MiddlewareRegistry,
  replyType,
  runStep
} from './registry';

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

  wrapKernelMethod(kernel, 'requestComplete', send =>
    wrapRequest(kernel, 'complete_request', send, () =>
      registry.select(kernel, 'complete').map(it => it.complete!.bind(it))
    )
  );
  wrapKernelMethod(kernel, 'requestInspect', send =>
    wrapRequest(kernel, 'inspect_request', send, () =>
      registry.select(kernel, 'inspect').map(it => it.inspect!.bind(it))
    )
  );

  for (const method of ['interrupt', 'restart', 'shutdown'] as const) {
    wrapKernelMethod(
      kernel,
      method,
      action => () =>
        runAction(registry, kernel, method, () => {
          executes.abortHeld();
          return action();
        })
    );
  }
}

/** Sends the shutdowns that bypass kernel connections through middleware. */
export function wrapManagers(
  services: ServiceManager.IManager,
  registry: MiddlewareRegistry
): void {
  wrapShutdowns(services, (kernel, shutdown) =>
    runAction(registry, kernel, 'shutdown', shutdown)
  );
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
