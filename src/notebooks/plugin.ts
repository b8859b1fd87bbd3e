import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { Notification } from '@jupyterlab/apputils';
import { type Cell, CodeCell } from '@jupyterlab/cells';
import { IDocumentManager } from '@jupyterlab/docmanager';
import {
  INotebookCellExecutor,
  INotebookTracker,
  type Notebook,
  NotebookActions,
  type NotebookPanel,
  runCell
} from '@jupyterlab/notebook';
import { IPage } from '../execution/page';
import { trackWindowShift } from '../marker/windowing';
import { keepHash } from './context';
import { NotebookWatch } from './document';
import { deferOverlayIcon } from './overlay';
import { keepConnected } from './reconnect';
import { watches } from './reveal';

/** How long a scheduled cell may take to send its request. */
const BYPASS_AFTER = 2000;

export const notebooksPlugin: JupyterFrontEndPlugin<void> = {
  id: 'jupyterlab-vigil:notebooks',
  description: 'Marks the cells of notebooks, and brings their output back.',
  autoStart: true,
  requires: [IPage, INotebookTracker],
  optional: [INotebookCellExecutor, IDocumentManager],
  activate: (
    app,
    page: IPage,
    tracker: INotebookTracker,
    executor: INotebookCellExecutor | null,
    documents: IDocumentManager | null
  ) => {
    const { settings, server, trans } = page;
    const makeRoom = (panel: NotebookPanel): void =>
      void panel.content.toggleClass('jp-Vigil-marked', settings.showMarkers);
    const add = (panel: NotebookPanel): void => {
      const { context, sessionContext } = panel;
      if (!watches.has(context.model)) {
        const { contents } = app.serviceManager;
        keepHash(context, contents);
        watches.set(
          context.model,
          new NotebookWatch(context, page, contents, documents)
        );
        keepConnected(sessionContext, server);
      }
      watches.get(context.model)!.addView(panel);
      makeRoom(panel);
      trackWindowShift(panel.content);
    };
    tracker.forEach(add);
    tracker.widgetAdded.connect((_, panel) => add(panel));
    settings.changed.connect(() => tracker.forEach(makeRoom));

    const watchOf = (notebook: Notebook): NotebookWatch | undefined =>
      notebook.model ? watches.get(notebook.model) : undefined;
    let hasSteppedAside = false;
    const checkBypass = (notebook: Notebook, { model }: Cell): void => {
      const watch = watchOf(notebook);
      if (!model || !watch?.takeBypassed(model)) {
        return;
      }
      watch.slots.remove(model);
      if (!hasSteppedAside) {
        hasSteppedAside = true;
        Notification.info(
          trans.__(
            'Another extension runs this notebook’s cells, so Vigil does not mark or time them.'
          ),
          { autoClose: 10_000 }
        );
      }
    };

    NotebookActions.executionScheduled.connect((_, { notebook, cell }) => {
      watchOf(notebook)?.schedule(cell.model);
      if (cell instanceof CodeCell) {
        deferOverlayIcon(cell);
      }
      if (executor && executor.runCell !== runCell) {
        window.setTimeout(() => checkBypass(notebook, cell), BYPASS_AFTER);
      }
    });
    NotebookActions.outputCleared.connect((_, { notebook, cell }) =>
      watchOf(notebook)?.slots.clear(cell.model)
    );
  }
};
