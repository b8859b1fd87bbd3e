import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { ISessionContextDialogs, Notification } from '@jupyterlab/apputils';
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
import { appendToLongStreams } from '../compat/longstream';
import { spareOffscreenLayout } from '../compat/offscreen';
import { isTestedVersion } from '../compat/version';
import { trackWindowShift } from '../compat/windowing';
import { NEXT_STEPS } from '../marker/buttons';
import { NotebookController } from '../notebooks/controller';
import { keepIfEarly } from '../notebooks/earlyruns';
import { NextSteps } from '../notebooks/nextsteps';
import { revealHandedOver } from '../notebooks/reveal';
import { reportError } from '../shared/dialogs';
import { sleep } from '../shared/timer';
import { type IPage, Tokens } from './tokens';

/**
 * A scheduled cell that has sent no request after this many milliseconds was run by
 * another extension.
 */
const BYPASS_AFTER = 2000;

export const notebooksPlugin: JupyterFrontEndPlugin<NextSteps> = {
  id: 'jupyterlab-vigil:notebooks',
  description: 'Marks the cells of notebooks, and brings their output back.',
  autoStart: true,
  provides: Tokens.nextSteps,
  requires: [Tokens.page, INotebookTracker],
  optional: [INotebookCellExecutor, IDocumentManager, ISessionContextDialogs],
  activate: (
    app,
    page: IPage,
    tracker: INotebookTracker,
    executor: INotebookCellExecutor | null,
    documents: IDocumentManager | null,
    dialogs: ISessionContextDialogs | null
  ) => {
    const { markers, server, settings, trans } = page;
    const nextSteps = new NextSteps({
      dialogs,
      markers,
      store: server.store,
      trans
    });
    markers.actionRequested.connect((_, { action, marked }) => {
      const step = NEXT_STEPS.find(each => each === action);
      if (step) {
        nextSteps.take(step, marked).catch(reportError);
      }
    });
    const { contents } = app.serviceManager;
    const makeRoom = (panel: NotebookPanel): void =>
      void panel.content.toggleClass('jp-Vigil-marked', settings.showMarkers);
    const add = (panel: NotebookPanel): void => {
      const { context } = panel;
      const controller =
        NotebookController.of(context.model) ??
        new NotebookController(context, { ...page, contents, documents });
      controller.addView(panel);
      makeRoom(panel);
      nextSteps.explainDeaths(panel);
      trackWindowShift(panel.content);
      revealHandedOver(panel, server).catch(console.warn);
    };
    tracker.forEach(add);
    tracker.widgetAdded.connect((_, panel) => add(panel));
    settings.changed.connect(() => tracker.forEach(makeRoom));

    let hasNotified = false;
    const checkBypass = (notebook: Notebook, { model }: Cell): void => {
      const controller = NotebookController.of(notebook.model);
      if (!model || !controller?.takeBypassed(model)) {
        return;
      }
      controller.executions.remove(model);
      if (!hasNotified) {
        hasNotified = true;
        Notification.info(
          trans.__(
            'Another extension runs this notebook’s cells, so Vigil does not mark or time them.'
          ),
          { autoClose: 10_000 }
        );
      }
    };

    const speedsUp = isTestedVersion();
    NotebookActions.executionScheduled.connect((_, { notebook, cell }) => {
      NotebookController.of(notebook.model)?.schedule(cell.model);
      const panel = tracker.find(({ content }) => content === notebook);
      if (panel) {
        keepIfEarly(panel, cell).catch(reportError);
      }
      if (speedsUp && cell instanceof CodeCell) {
        spareOffscreenLayout(cell);
        appendToLongStreams(cell.model.outputs);
      }
      if (executor && executor.runCell !== runCell) {
        void sleep(BYPASS_AFTER).then(() => checkBypass(notebook, cell));
      }
    });
    NotebookActions.outputCleared.connect((_, { notebook, cell }) =>
      NotebookController.of(notebook.model)?.executions.clear(cell.model)
    );
    return nextSteps;
  }
};
