import type { Kernel, KernelMessage } from '@jupyterlab/services';
import { KernelShellFutureHandler } from '@jupyterlab/services/lib/kernel/future';
import fc from 'fast-check';
import {
  type RequestExecute,
  setExecuteLayer
} from '../../compat/requestexecute';
import { makeChild, makeMessage } from '../../shared/messages';
import type { IMiddleware } from '../../tokens';
import { ExecuteChain } from '../execute';
import { MiddlewareRegistry } from '../registry';

const pause = (ms = 0) => new Promise(resolve => setTimeout(resolve, ms));

/** A connection whose kernel prints each request's code, and fails on "fail". */
function connect(...middleware: IMiddleware[]) {
  const ran: string[] = [];
  const wire: RequestExecute = (content, disposeOnDone = true) => {
    ran.push(content.code);
    const request = makeMessage<any>({
      channel: 'shell',
      msgType: 'execute_request',
      session: 's',
      content
    });
    const future = new KernelShellFutureHandler<any, any>(
      () => undefined,
      request,
      true,
      disposeOnDone,
      kernel
    );
    const status = content.code === 'fail' ? 'error' : 'ok';
    void pause().then(async () => {
      for (const message of [
        makeChild(request, 'iopub', 'status', { execution_state: 'busy' }),
        makeChild(request, 'iopub', 'stream', { text: content.code }),
        makeChild(request, 'shell', 'execute_reply', { status }),
        makeChild(request, 'iopub', 'status', { execution_state: 'idle' })
      ]) {
        if (!future.isDisposed) {
          await future.handleMsg(message);
        }
      }
    });
    return future;
  };
  const kernel = { id: 'k', name: 'python3', requestExecute: wire } as any;
  const registry = new MiddlewareRegistry();
  middleware.forEach(each => registry.add(each));
  const chain = new ExecuteChain(kernel, registry);
  setExecuteLayer(kernel, 'middleware', chain.layer);

  const run = async (code: string) => {
    const seen: string[] = [];
    const future = (kernel as Kernel.IKernelConnection).requestExecute({
      code,
      stop_on_error: true
    });
    future.onIOPub = ({ content }: any) =>
      void seen.push(content.execution_state ?? content.text);
    return { status: (await future.done).content.status, seen };
  };
  return { kernel, registry, chain, ran, run };
}

const side = (request: KernelMessage.IExecuteRequestMsg) => ({
  ...request,
  content: { code: 'side', silent: true }
});

const behaviours: Record<string, IMiddleware['execute']> = {
  passes: (request, next) => next(request),
  waits: (request, next) => pause(2).then(() => next(request)),
  throws: () => {
    throw new Error('at once');
  },
  rejectsLater: () => pause(1).then(() => Promise.reject(new Error('later'))),
  spoilsThenThrows: request => {
    request.content.code = 'spoilt';
    throw new Error('after a change');
  },
  sendsThenThrows: (request, next) => {
    void next(request);
    throw new Error('after next');
  },
  throwsAfterReply: async (request, next) => {
    await next(request);
    throw new Error('after the reply');
  },
  sideThenThrows: async (request, next) => {
    await next(side(request), () => null);
    throw new Error('after a side request');
  },
  throwsThenSends: (request, next) => {
    setTimeout(() => next(request).catch(() => undefined));
    throw new Error('before a late next');
  },
  returnsNothing: (() => undefined) as any,
  forgetsToReturn: ((request: any, next: any) => void next(request)) as any,
  sendsNonsense: (_, next) => next({ code: 1 } as any),
  filterThrows: (request, next) =>
    next(request, () => {
      throw new Error('in results');
    }),
  filterReturnsNothing: (request, next) =>
    next(request, (() => undefined) as any)
};

let logged: jest.SpyInstance;
beforeEach(() => {
  logged = jest.spyOn(console, 'error').mockImplementation(() => undefined);
});
afterEach(() => logged.mockRestore());

test('whatever middleware does wrong, cells run once each, in order', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.constantFrom(...Object.keys(behaviours)), { maxLength: 4 }),
      async names => {
        const { ran, run } = connect(
          ...names.map(name => ({ execute: behaviours[name] }))
        );
        const results = await Promise.all(['a', 'b', 'c'].map(run));
        await pause(3);
        expect(ran.filter(code => code !== 'side')).toEqual(['a', 'b', 'c']);
        expect(results).toEqual(
          ['a', 'b', 'c'].map(code => ({
            status: 'ok',
            seen: ['busy', code, 'idle']
          }))
        );
      }
    ),
    { seed: 7, numRuns: 150 }
  ));

test('a fault is logged once', async () => {
  await connect(
    { execute: behaviours.passes },
    { execute: behaviours.throws }
  ).run('a');
  expect(logged).toHaveBeenCalledTimes(1);
});

test('middleware that does not wait keeps a request in its tick', () => {
  const { ran, run } = connect({ execute: behaviours.passes });
  void run('a');
  void run('b');
  expect(ran).toEqual(['a', 'b']);
});

const holdB: IMiddleware = {
  execute: async (request, next) => {
    await pause(request.content.code === 'b' ? 30 : 0);
    return next(request);
  }
};

test('a later cell waits for one that middleware holds', async () => {
  const { ran, run } = connect(holdB);
  await Promise.all(['a', 'b', 'c'].map(run));
  expect(ran).toEqual(['a', 'b', 'c']);
});

test('an error stops the cells that middleware still holds', async () => {
  let release!: () => void;
  const held = new Promise<void>(resolve => (release = resolve));
  const { ran, run } = connect({
    execute: (request, next) =>
      request.content.code === 'b'
        ? held.then(() => next(request))
        : next(request)
  });
  const results = await Promise.all(['fail', 'b', 'c'].map(run));
  release();
  await pause(5);
  expect(results.map(each => each.status)).toEqual(['error', 'abort', 'abort']);
  expect(ran).toEqual(['fail']);
});

test('an interrupt frees cells from middleware that never answers', async () => {
  const { chain, run } = connect({
    execute: () => new Promise(() => undefined)
  });
  const result = run('a');
  chain.abortHeld();
  expect((await result).status).toBe('abort');
});

test('several requests look like one to the caller', async () => {
  const { run } = connect({
    execute: async (request, next) => {
      await next({ ...request, content: { ...request.content, code: 'one' } });
      return next({ ...request, content: { ...request.content, code: 'two' } });
    }
  });
  expect((await run('both')).seen).toEqual(['busy', 'one', 'two', 'idle']);
});

test('filters choose the kernel, and disposal removes a middleware', async () => {
  const { registry, ran, run } = connect();
  const append = (text: string): IMiddleware => ({
    execute: (request, next) => {
      request.content.code += text;
      return next(request);
    }
  });
  registry.add(append('1'), { id: 'k', name: 'python3' });
  registry.add(append('x'), { name: 'ir' });
  registry.add(append('x'), () => JSON.parse('a filter that throws'));
  const last = registry.add(append('2'), kernel => kernel.id === 'k');
  await run('a');
  last.dispose();
  await run('b');
  expect(ran).toEqual(['a12', 'b1']);
});

test("middleware is outside the interceptor's layer, even if that comes later", async () => {
  const { kernel, ran, run } = connect({
    execute: (request, next) =>
      next({ ...request, content: { code: `${request.content.code} outer` } })
  });
  setExecuteLayer(
    kernel,
    'interceptor',
    next =>
      ({ code }) =>
        next({ code: `${code} inner` })
  );
  await run('a');
  expect(ran).toEqual(['a outer inner']);
});
