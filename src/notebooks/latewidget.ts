import type { OutputArea } from '@jupyterlab/outputarea';
import type { IRenderMime } from '@jupyterlab/rendermime';
import { Panel } from '@lumino/widgets';
import { WIDGET_VIEW } from '../model/mime';

/** ipywidgets gives its renderer this class only when it has given up on a view. */
const FAILED = 'jupyter-widgets';

/**
 * Draws the views of a widget whose model has just come. The server's copy of
 * an output takes another socket than the model, and ipywidgets does not wait.
 */
export function drawLateWidget(area: OutputArea, modelId: string): void {
  area.widgets.forEach((panel, index) => {
    const renderer =
      panel instanceof Panel &&
      panel.widgets.find(part => 'renderModel' in part);
    if (!renderer || !renderer.hasClass(FAILED)) {
      return;
    }
    const output = area.model.get(index);
    const view = output?.data[WIDGET_VIEW] as { model_id?: unknown } | null;
    if (view?.model_id === modelId) {
      renderer.removeClass(FAILED);
      void (renderer as IRenderMime.IRenderer).renderModel(output);
    }
  });
}
