import type { OutputArea } from '@jupyterlab/outputarea';
import type { IRenderMime } from '@jupyterlab/rendermime';
import { Panel } from '@lumino/widgets';
import { WIDGET_VIEW } from '../model/mime';
import { expectPart } from './patch';

/** ipywidgets adds this class to its renderer only when it has failed to render a view. */
const FAILED = 'jupyter-widgets';

/**
 * Renders again the failed views of a widget whose model has just arrived. Output from
 * the server takes another socket than the model, so it can arrive first, and
 * ipywidgets does not wait for the model.
 */
export function drawLateWidget(area: OutputArea, modelId: string): void {
  area.widgets.forEach((panel, index) => {
    // Other children, such as the link to trimmed outputs, hold no output.
    if (
      !(panel instanceof Panel) ||
      panel.hasClass('jp-OutputArea-stdin-item')
    ) {
      return;
    }
    const renderer = panel.widgets.find(part => 'renderModel' in part);
    expectPart(!!renderer, 'the renderer in each panel of OutputArea.widgets');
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
