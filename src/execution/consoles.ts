import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { CodeCell } from '@jupyterlab/cells';
import { type ConsolePanel, IConsoleTracker } from '@jupyterlab/console';
import { Signal } from '@lumino/signaling';
import { keepConnected } from '../notebooks/reconnect';
import { InputBox } from './inputbox';
import { IPage } from './page';
import { SessionWatch } from './session';
import { Slot } from './slot';

function watchConsole(panel: ConsolePanel, page: IPage): void {
  const { console } = panel;
  const { server, markers, local } = page;
  const slots = new Map<string, Slot>();
  new SessionWatch(console.sessionContext, page, cellId => {
    const cell = [...console.cells].find(each => each.model.id === cellId);
    if (!(cell instanceof CodeCell)) {
      return null;
    }
    return {
      metadata: {},
      adopt: run => {
        const box = new InputBox(cell, run);
        const slot: Slot = new Slot(run, () => {
          if (!cell.isDisposed) {
            markers.set(cell, slot, panel);
            box.update(slot.record?.state ?? run.state);
          }
        });
        slots.set(slot.requestId, slot);
        cell.disposed.connect(() => slots.delete(slot.requestId));
        markers.set(cell, slot, panel);
      }
    };
  });
  keepConnected(console.sessionContext, server);
  server.store.executionChanged.connect((_, execution) => {
    const slot = slots.get(execution.request_id);
    if (slot && !local.isOn) {
      slot.record = execution;
    }
  }, slots);
  console.disposed.connect(() => Signal.clearData(slots));
}

export const consolesPlugin: JupyterFrontEndPlugin<void> = {
  id: 'jupyterlab-vigil:consoles',
  description: 'Marks and times the cells of consoles.',
  autoStart: true,
  requires: [IPage],
  optional: [IConsoleTracker],
  activate: (_, page: IPage, tracker: IConsoleTracker | null) => {
    tracker?.forEach(panel => watchConsole(panel, page));
    tracker?.widgetAdded.connect((_, panel) => watchConsole(panel, page));
  }
};
