import { SessionContext } from '@jupyterlab/apputils';
import type { ServiceManager, Session } from '@jupyterlab/services';
import type { IKernelIdentity } from '../tokens';
import { expectMethods, expectPart, wrapMethod } from './patch';

type Shutdown = () => Promise<void>;

/**
 * Runs `wrapper` in place of each shutdown that goes through a manager, a session or
 * a session context. JupyterLab seldom calls `shutdown` on a kernel connection itself.
 */
export function wrapShutdowns(
  { kernels, sessions }: ServiceManager.IManager,
  wrapper: (kernel: IKernelIdentity, shutdown: Shutdown) => Promise<void>
): void {
  const through = (
    kernel: IKernelIdentity | null | undefined,
    shutdown: Shutdown
  ): Promise<void> => (kernel ? wrapper(kernel, shutdown) : shutdown());

  wrapMethod(
    kernels,
    'KernelManager',
    'shutdown',
    shutdown => id =>
      through(
        [...kernels.running()].find(model => model.id === id),
        () => shutdown(id)
      )
  );
  wrapMethod(
    sessions,
    'SessionManager',
    'shutdown',
    shutdown => id =>
      through(
        [...sessions.running()].find(model => model.id === id)?.kernel,
        () => shutdown(id)
      )
  );

  // A context forgets its kernel before it asks the session, so the wrapper must run first.
  const approved = new WeakSet<Session.ISessionConnection>();
  const { prototype } = SessionContext;
  if (expectMethods(prototype, 'SessionContext', 'shutdown')) {
    const shutdownContext = prototype.shutdown;
    prototype.shutdown = function (this: SessionContext) {
      const { session } = this;
      if (!session) {
        return shutdownContext.call(this);
      }
      return through(session.kernel, () => {
        approved.add(session);
        return shutdownContext
          .call(this)
          .finally(() => approved.delete(session));
      });
    };
  }

  const wrapSession = (session: Session.ISessionConnection): void =>
    wrapMethod(
      session,
      'SessionConnection',
      'shutdown',
      shutdown => () =>
        approved.has(session) ? shutdown() : through(session.kernel, shutdown)
    );
  wrapMethod(sessions, 'SessionManager', 'connectTo', connectTo => options => {
    const session = connectTo(options);
    wrapSession(session);
    return session;
  });
  const { _sessionConnections: open } = sessions as {
    _sessionConnections?: Set<Session.ISessionConnection>;
  };
  if (expectPart(open instanceof Set, 'SessionManager._sessionConnections')) {
    open!.forEach(wrapSession);
  }
}
