import { KernelShellFutureHandler } from '@jupyterlab/services/lib/kernel/future';
import { nullTranslator } from '@jupyterlab/translation';
import { Signal } from '@lumino/signaling';
import { Settings } from '../../model/settings';
import { Store } from '../../model/store';
import { makeChild, makeMessage } from '../../shared/messages';
import { sleep } from '../../shared/timer';
import { ExecuteInterceptor, type FindSource } from '../interceptor';
import type { Run } from '../run';

/** A connection to a kernel that says only what the test makes it say. */
class FakeKernel {
  anyMessage = new Signal<this, any>(this);
  statusChanged = new Signal<this, string>(this);
  connectionStatusChanged = new Signal<this, string>(this);
  disposed = new Signal<this, void>(this);
  removeInputGuard = jest.fn();

  async interrupt() {}

  requestExecute(content: object, disposeOnDone = true, metadata?: any): any {
    const request = makeMessage<any>({
      channel: 'shell',
      msgType: 'execute_request',
      session: 's',
      content,
      metadata
    });
    return new KernelShellFutureHandler<any, any>(
      () => undefined,
      request,
      true,
      disposeOnDone,
      this as any
    );
  }

  say({ future }: Run, channel: any, type: string, content: object) {
    const msg = makeChild(future.msg, channel, type, content);
    this.anyMessage.emit({ msg, direction: 'recv' });
    return (future as any).handleMsg(msg);
  }

  start(run: Run) {
    return this.say(run, 'iopub', 'status', { execution_state: 'busy' });
  }

  print(run: Run, text: string) {
    return this.say(run, 'iopub', 'stream', { name: 'stdout', text });
  }

  async finish(run: Run, reply: object = { status: 'ok' }) {
    await this.say(run, 'shell', 'execute_reply', reply);
    await this.say(run, 'iopub', 'status', { execution_state: 'idle' });
  }
}

const interceptors: ExecuteInterceptor[] = [];

function watch(findSource: FindSource = () => null) {
  const kernel = new FakeKernel();
  const settings = new Settings();
  const context: any = {
    path: 'a.ipynb',
    session: { kernel },
    kernelChanged: new Signal({})
  };
  const interceptor = new ExecuteInterceptor(context, findSource, {
    store: new Store(),
    settings,
    trans: nullTranslator.load('jupyterlab_vigil')
  });
  interceptors.push(interceptor);
  const runs: Run[] = [];
  interceptor.runStarted.connect((_, { run }) => runs.push(run));
  const send = (code = 'x', metadata: object = { cellId: 'c' }) => {
    kernel.requestExecute({ code }, true, metadata);
    return runs.at(-1)!;
  };
  return { context, interceptor, kernel, runs, send, settings };
}

const tagOf = (run: Run): any => run.future.msg.metadata.vigil;
const failure = (ename: string, evalue = '') => ({
  status: 'error',
  ename,
  evalue
});

afterEach(() => {
  interceptors.splice(0).forEach(each => each.dispose());
  jest.restoreAllMocks();
});

describe('a request', () => {
  it('is tagged with its notebook and cell, and keeps its other metadata', () => {
    const adopt = jest.fn();
    const { send } = watch(() => ({ metadata: { cell_index: 3 }, adopt }));
    const run = send('import os\nfit()', { cellId: 'c', other: 1 });
    expect(run.future.msg.metadata).toMatchObject({
      other: 1,
      vigil: { path: 'a.ipynb', cell_index: 3 }
    });
    expect(run.execution).toMatchObject({
      state: 'queued',
      cell_id: 'c',
      title: 'fit()'
    });
    expect(adopt.mock.calls[0][0]).toBe(run);
  });

  it('shares a job only with those that are sent in one go', async () => {
    const { send } = watch();
    const [first, second] = [send(), send()];
    await sleep();
    expect(second.execution.job_id).toBe(first.execution.job_id);
    expect(send().execution.job_id).not.toBe(first.execution.job_id);
  });

  it.each([
    ['its run', 1, 2, 3, 1],
    ['its cell', undefined, 2, 3, 2],
    ['its cell, even if that is none', undefined, 0, 3, 0],
    ['its notebook', undefined, undefined, 3, 3],
    ['the settings', undefined, undefined, undefined, 4]
  ])('gets the deadline of %s', (_, once, cell, notebook, expected) => {
    const { send, settings } = watch(() => ({
      timeout: once,
      metadata: { timeout: notebook },
      adopt: () => undefined
    }));
    settings.timeout = 4;
    expect(tagOf(send('x', { vigil: { timeout: cell } })).timeout).toBe(
      expected
    );
  });

  it.each([{ silent: true }, { store_history: false }])(
    'is left alone with %j',
    quiet => {
      const { kernel, runs } = watch();
      const future = kernel.requestExecute({ code: 'x', ...quiet });
      expect(future.msg.metadata).toEqual({});
      expect(runs).toHaveLength(0);
    }
  );

  it('is sent even if Vigil fails to find its cell', () => {
    const logged = jest.spyOn(console, 'error').mockImplementation();
    const { send } = watch(() => {
      throw new Error('broken');
    });
    expect(send('x').future.msg.content.code).toBe('x');
    expect(logged).toHaveBeenCalledTimes(1);
  });

  it('is watched on the next kernel too', () => {
    const { context, runs } = watch();
    const kernel = new FakeKernel();
    context.session = { kernel };
    context.kernelChanged.emit({});
    kernel.requestExecute({ code: 'y' });
    expect(runs.map(run => run.execution.code)).toEqual(['y']);
  });
});

describe('a run', () => {
  it('starts when the kernel is busy with it, and shows all output before it is done', async () => {
    const { kernel, send } = watch();
    const run = send();
    let shown = '';
    run.future.onIOPub = msg => void (shown += (msg.content as any).text ?? '');
    await kernel.start(run);
    expect(run.state).toBe('running');
    for (const line of ['one\n', 'two\n', 'three\n']) {
      await kernel.print(run, line);
    }
    await kernel.finish(run, { status: 'ok', execution_count: 7 });
    await run.future.done;
    expect(shown).toBe('one\ntwo\nthree\n');
    expect(run.execution).toMatchObject({
      state: 'done',
      execution_count: 7,
      last_line: 'three'
    });
  });

  it.each([
    [failure('ValueError', 'bad\nmore'), 'error', 'ValueError: bad'],
    [failure('KeyboardInterrupt'), 'interrupted', 'The kernel was interrupted'],
    [{ status: 'aborted' }, 'skipped', 'An earlier cell did not finish']
  ])('ends as the reply %j says', async (reply, state, cause) => {
    const { kernel, send } = watch();
    const run = send();
    await kernel.start(run);
    await kernel.finish(run, reply);
    expect(run.execution).toMatchObject({ state, cause });
  });

  it('is interrupted even if its code catches the interrupt', async () => {
    const { kernel, send } = watch();
    const [first, second] = [send(), send()];
    await kernel.start(first);
    await kernel.interrupt();
    await kernel.finish(first);
    await kernel.finish(second);
    expect([first.state, second.state]).toEqual(['interrupted', 'done']);
  });

  it('has timed out, though the deadline stops it by an interrupt', async () => {
    const { kernel, send } = watch();
    const run = send();
    await kernel.start(run);
    run.update({ timeout: 90 });
    run.noteStop('timeout');
    await kernel.interrupt();
    await kernel.finish(run, failure('KeyboardInterrupt'));
    expect(run.execution).toMatchObject({
      state: 'timeout',
      cause: 'Passed its deadline of 1m 30s'
    });
  });

  it('waits for input until the page answers', async () => {
    const { kernel, send } = watch();
    const run = send();
    await kernel.start(run);
    await kernel.say(run, 'stdin', 'input_request', {
      prompt: 'Name?',
      password: false
    });
    expect(run.execution).toMatchObject({
      state: 'input',
      prompt: { text: 'Name?' }
    });
    const msg = makeChild(run.future.msg, 'stdin', 'input_reply', {});
    kernel.anyMessage.emit({ msg, direction: 'send' });
    expect(run.execution).toMatchObject({ state: 'running', prompt: null });
  });

  it('lets cells run again if its kernel ends during a prompt', async () => {
    const { kernel, send } = watch();
    await kernel.say(send(), 'stdin', 'input_request', { prompt: '' });
    kernel.statusChanged.emit('dead');
    expect(kernel.removeInputGuard).toHaveBeenCalled();
  });

  it('names the failure that made it skip', async () => {
    const { kernel, send } = watch();
    const [failed, ...rest] = [send(), send(), send()];
    await kernel.finish(failed, failure('ValueError'));
    for (const run of rest) {
      await kernel.finish(run, { status: 'aborted' });
      expect(run.execution.skipped_by).toBe(failed.execution.id);
    }
  });
});

describe('the runs of a kernel', () => {
  it('end with a restart', async () => {
    const { kernel, runs, send } = watch();
    await kernel.start(send());
    send();
    kernel.statusChanged.emit('restarting');
    expect(runs.map(run => run.state)).toEqual(['interrupted', 'skipped']);
  });

  it('blame a death on the first, even before it has started', async () => {
    const { kernel, runs, send } = watch();
    const [first] = [send(), send()];
    await kernel.say(first, 'iopub', 'status', {
      execution_state: 'restarting'
    });
    expect(runs.map(run => run.state)).toEqual(['died', 'skipped']);
  });

  it('are lost if the page leaves the kernel', () => {
    const { kernel, send } = watch();
    const runs = [send(), send()];
    kernel.disposed.emit();
    expect(runs.map(run => run.state)).toEqual(['lost', 'lost']);
  });

  it('go on when the socket drops, which is reported', async () => {
    const { interceptor, kernel, send } = watch();
    const run = send();
    await kernel.start(run);
    const onDropped = jest.fn();
    interceptor.dropped.connect(onDropped);
    kernel.connectionStatusChanged.emit('connecting');
    kernel.connectionStatusChanged.emit('connected');
    expect(onDropped).toHaveBeenCalledTimes(1);
    expect(run.state).toBe('running');
  });
});
