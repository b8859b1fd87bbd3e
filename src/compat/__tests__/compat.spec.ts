/** Each patch against JupyterLab's own classes, and against ones that lack the part it needs. */
import { Cell, CodeCell, CodeCellModel } from '@jupyterlab/cells';
import { Context as DocumentContext } from '@jupyterlab/docregistry';
import type { Stdin } from '@jupyterlab/outputarea';
import { RenderMimeRegistry } from '@jupyterlab/rendermime';
import {
  CommsOverSubshells,
  KernelConnection,
  ServerConnection
} from '@jupyterlab/services';
import { Signal } from '@lumino/signaling';
import { Panel, type PanelLayout, Widget } from '@lumino/widgets';
import type { IExecution } from '../../model/types';
import { insertBelowInput } from '../celllayout';
import { attachComm } from '../comms';
import { KernelConnections } from '../connections';
import { adoptHash, beforeSaveAs, saveWithoutDialogs } from '../context';
import { replaceDeathDialog } from '../deathdialog';
import { InputBox } from '../inputbox';
import { pendingMessages, sendAhead, wrapKernelMethod } from '../kernel';
import { drawLateWidgets } from '../latewidget';
import { missingParts } from '../missing';
import { spareOffscreenLayout } from '../offscreen';
import { showPrompt } from '../prompt';
import { setExecuteLayer } from '../requestexecute';
import { wrapShutdowns } from '../shutdown';
import { trackWindowShift } from '../windowing';

let bringIntoView: (entries: object[]) => void;
globalThis.IntersectionObserver = class {
  constructor(callback: typeof bringIntoView) {
    bringIntoView = callback;
  }
  observe() {}
  unobserve() {}
} as any;

class Socket {
  send() {}
  close() {}
}

const serverSettings = ServerConnection.makeSettings({
  WebSocket: Socket as any
});
const model = { id: 'k', name: 'python3' };
const connect = () => new KernelConnection({ model, serverSettings });

function codeCell(): CodeCell {
  const editor = { setOptions() {}, setOption() {}, dispose() {} };
  return new CodeCell({
    model: new CodeCellModel(),
    rendermime: new RenderMimeRegistry(),
    contentFactory: new Cell.ContentFactory({
      editorFactory: ({ model }) => ({ ...editor, model }) as any
    }),
    placeholder: false
  }).initializeState();
}

const asking = {
  id: 'e',
  state: 'input',
  prompt: { text: 'Name?', password: false }
} as IExecution;

const logged = jest.spyOn(console, 'error').mockImplementation();
// Yjs warns of how JupyterLab builds a cell outside a notebook.
jest.spyOn(console, 'warn').mockImplementation();
jest.spyOn(console, 'debug').mockImplementation();
beforeEach(() => logged.mockClear());

describe('with JupyterLab as it is', () => {
  afterEach(() => expect(logged).not.toHaveBeenCalled());

  it('finds the private methods of a context', async () => {
    const context = Object.assign(Object.create(DocumentContext.prototype), {
      _path: 'a.ipynb',
      _contentsModel: { path: 'a.ipynb', hash: 'old' },
      _fileChanged: new Signal({})
    });
    adoptHash(context, 'new');
    expect(context.contentsModel.hash).toBe('new');
    await expect(
      saveWithoutDialogs(context, () => context._raiseConflict())
    ).rejects.toThrow('a.ipynb has changed on disk');
    expect(context._raiseConflict).toBe(
      DocumentContext.prototype['_raiseConflict']
    );
    beforeSaveAs(context, () => Promise.reject(new Error('first')));
    await expect(context._finishSaveAs('b.ipynb')).rejects.toThrow('first');
  });

  it('layers requestExecute in a fixed order, and reads what is not yet sent', () => {
    const kernel = connect();
    for (const name of ['middleware', 'interceptor'] as const) {
      setExecuteLayer(
        kernel,
        name,
        next =>
          ({ code }) =>
            next({ code: `${code} ${name}` })
      );
    }
    kernel.requestExecute({ code: 'cell' }).done.catch(() => undefined);
    expect(pendingMessages(kernel).at(-1)!.content).toMatchObject({
      code: 'cell middleware interceptor'
    });
    kernel.dispose();
  });

  it('attaches a comm that uses no subshell', () => {
    const kernel = connect();
    const comm: any = attachComm(kernel, 'vigil', 'c');
    expect(kernel.hasComm('c')).toBe(true);
    expect(comm.jsServicesComm.commsOverSubshells).toBe(
      CommsOverSubshells.Disabled
    );
    kernel.dispose();
  });

  it('puts a widget right below the input of a cell', () => {
    const [cell, widget] = [codeCell(), new Widget()];
    insertBelowInput(cell, widget);
    const { widgets } = cell.layout as PanelLayout;
    expect(widgets[widgets.indexOf(widget) - 1].contains(cell.inputArea!)).toBe(
      true
    );
  });

  it('measures a cell only once it is in view', () => {
    const cell = codeCell();
    const update = jest.spyOn(cell, 'updatePromptOverlayIcon');
    const measure = jest.spyOn(cell.outputArea.node, 'getBoundingClientRect');
    cell.outputArea.node.checkVisibility = () => false;
    spareOffscreenLayout(cell);
    for (const name of ['stdout', 'stderr', 'stdout']) {
      cell.model.outputs.add({ output_type: 'stream', name, text: 'a' });
    }
    cell.model.outputs.clear();
    expect([update.mock.calls, measure.mock.calls]).toEqual([[], []]);

    bringIntoView([{ isIntersecting: true, target: cell.node }]);
    expect(update).toHaveBeenCalledTimes(1);
    cell.outputArea.node.checkVisibility = () => true;
    cell.model.outputs.add({
      output_type: 'stream',
      name: 'stdout',
      text: 'a'
    });
    cell.model.outputs.clear();
    expect(measure).toHaveBeenCalledTimes(1);
  });

  it('shows an input box that answers without a future', () => {
    const cell = codeCell();
    const answer = jest.fn(async () => undefined);
    showPrompt(cell, asking, answer);
    const [panel] = cell.outputArea.widgets as Panel[];
    const input = panel.node.querySelector('input')!;
    input.value = 'Ada';
    (panel.widgets[1] as Stdin).handleEvent(
      new KeyboardEvent('keydown', { key: 'Enter' })
    );
    expect(answer.mock.calls).toEqual([[asking, 'Ada']]);
  });
});

describe('when a part is missing', () => {
  const kernel = { createComm: () => ({}) } as any;
  const panel = new Panel();
  const inputRequested = new Signal<unknown, object>({});

  it.each<[string, () => unknown]>([
    ['Context._updateContentsModel', () => adoptHash({} as any, 'hash')],
    ['Context._finishSaveAs', () => beforeSaveAs({} as any, jest.fn())],
    ['KernelManager.connectTo', () => new KernelConnections({} as any)],
    [
      'KernelConnection.requestExecute',
      () => setExecuteLayer({} as any, 'interceptor', next => next)
    ],
    [
      'KernelConnection.interrupt',
      () => wrapKernelMethod(kernel, 'interrupt', jest.fn())
    ],
    ['KernelConnection._pendingMessages', () => pendingMessages(kernel)],
    ['KernelConnection._sendMessage', () => sendAhead(kernel, () => true)],
    ['CommHandler.commsOverSubshells', () => attachComm(kernel, 'vigil', 'c')],
    [
      'KernelManager.shutdown',
      () =>
        wrapShutdowns(
          {
            kernels: {},
            sessions: {
              shutdown() {},
              connectTo() {},
              _sessionConnections: new Set()
            }
          } as any,
          jest.fn()
        )
    ],
    [
      'SessionManager._sessionConnections',
      () => {
        const manager = { shutdown() {}, connectTo() {} };
        wrapShutdowns(
          { kernels: manager, sessions: manager } as any,
          jest.fn()
        );
      }
    ],
    [
      'CodeCell.updatePromptOverlayIcon',
      () =>
        spareOffscreenLayout(
          Object.assign(codeCell(), { updatePromptOverlayIcon: null })
        )
    ],
    [
      'jp-Cell-inputWrapper',
      () => insertBelowInput(panel as any, new Widget())
    ],
    [
      'NotebookPanel._autorestarting',
      () => replaceDeathDialog({} as any, () => true)
    ],
    ['Notebook.viewportNode', () => trackWindowShift({} as any)],
    [
      'OutputArea.widgets',
      () => drawLateWidgets({ widgets: [panel] } as any, () => true)
    ],
    [
      'OutputArea.contentFactory.createStdin',
      () =>
        showPrompt(
          {
            outputArea: {
              model: [],
              contentFactory: { createOutputPrompt() {} }
            }
          } as any,
          asking,
          jest.fn()
        )
    ],
    [
      'Stdin.parent',
      () => {
        new InputBox({ outputArea: { inputRequested } } as any, {} as any);
        inputRequested.emit({});
      }
    ]
  ])('names %s once, and does not throw', (part, use) => {
    use();
    use();
    expect(logged.mock.calls).toEqual([[expect.stringContaining(part)]]);
    expect([...missingParts].at(-1)).toContain(part);
  });

  it('does not save where it could not keep dialogs away', async () => {
    const save = jest.fn();
    await expect(
      saveWithoutDialogs({ _handleError() {} } as any, save)
    ).rejects.toThrow('without dialogs');
    expect(save).not.toHaveBeenCalled();
    expect(logged.mock.calls).toEqual([
      [expect.stringContaining('Context._raiseConflict')]
    ]);
  });
});
