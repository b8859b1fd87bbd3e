import type { KernelMessage } from '@jupyterlab/services';
import { DisposableDelegate, type IDisposable } from '@lumino/disposable';
import type { IKernelIdentity, IMiddleware, KernelFilter } from '../tokens';

export function logFault(error: unknown): void {
  console.error('A Vigil middleware failed and was passed over.', error);
}

export function identityOf({ id, name }: IKernelIdentity): IKernelIdentity {
  return Object.freeze({ id, name });
}

/** The middleware that other extensions have added, in the order they added it. */
export class MiddlewareRegistry {
  /** `install` patches JupyterLab. It is called once, when the first middleware is added. */
  constructor(private _install: (() => void) | null = null) {}

  add(middleware: IMiddleware, filter: KernelFilter = {}): IDisposable {
    if (typeof middleware !== 'object' || middleware === null) {
      throw new TypeError(
        'A middleware is an object with methods such as `execute`.'
      );
    }
    this._install?.();
    this._install = null;
    const entry = { middleware, filter };
    this._entries.add(entry);
    return new DisposableDelegate(() => this._entries.delete(entry));
  }

  /** Returns the middleware that wraps `method` on this kernel, outermost first. */
  select(kernel: IKernelIdentity, method: keyof IMiddleware): IMiddleware[] {
    return [...this._entries]
      .filter(each => each.middleware[method] && accepts(each.filter, kernel))
      .map(each => each.middleware);
  }

  private _entries = new Set<{
    middleware: IMiddleware;
    filter: KernelFilter;
  }>();
}

function accepts(filter: KernelFilter, kernel: IKernelIdentity): boolean {
  try {
    return typeof filter === 'function'
      ? filter(identityOf(kernel))
      : (filter.id ?? kernel.id) === kernel.id &&
          (filter.name ?? kernel.name) === kernel.name;
  } catch (error) {
    logFault(error);
    return false;
  }
}

interface IStep<Args extends unknown[], Result> {
  /** Calls the middleware. */
  handle(next: (...args: Args) => Promise<Result>): Result | Promise<Result>;
  next(...args: Args): Promise<Result>;
  /** What `next` gets if the middleware fails and is skipped. */
  original: Args;
  /** Whether a call of `next` carries the caller's request, and not a side request. */
  carries?(...args: Args): boolean;
}

/**
 * Runs one middleware. If it fails, the request still goes on, exactly once.
 * Nothing is awaited on the way in, so that a Run All stays within one tick.
 */
export async function runStep<Args extends unknown[], Result>(
  step: IStep<Args, Result>
): Promise<Result> {
  let carried: Promise<Result> | undefined;
  let failed = false;
  const downstream = new Set<unknown>();
  try {
    return await step.handle((...args) => {
      if (failed) {
        return Promise.reject(new Error('This middleware was passed over.'));
      }
      const carries = step.carries?.(...args) ?? true;
      const result = step.next(...args);
      result.catch(error => downstream.add(error));
      carried = carries ? result : carried;
      return result;
    });
  } catch (error) {
    failed = true;
    if (downstream.has(error)) {
      throw error;
    }
    logFault(error);
    return carried ?? step.next(...step.original);
  }
}

/** Returns the message that a middleware passed on. Throws unless it has the given type. */
export function checked<Message extends KernelMessage.IMessage>(
  message: Message,
  type: string
): Message {
  if (message?.header?.msg_type !== type || !message.content) {
    throw new TypeError(`Expected a whole ${type} message.`);
  }
  return message;
}

export function replyType(request: KernelMessage.IMessage): string {
  return request.header.msg_type.replace(/_request$/, '_reply');
}
