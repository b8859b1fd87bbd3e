import type { OutputArea } from '@jupyterlab/outputarea';
import type { IRenderMime } from '@jupyterlab/rendermime';
import { Panel } from '@lumino/widgets';
import { WIDGET_VIEW } from '../model/mime';
import { expectPart } from './patch';

/** ipywidgets adds this class to its renderer only when it has failed to render a view. */
const FAILED = 'jupyter-widgets';
/** The milliseconds after which a widget view that waits for its model has either got it or failed. */
export const MODEL_TIMEOUT = 2200;

/**
 * Renders again the failed views of widgets whose models have arrived since. Output from
 * the server or the file can be there first, and ipywidgets soon stops waiting.
 */
export function drawLateWidgets(
  area: OutputArea,
  hasArrived: (modelId: string) => boolean
): void {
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
    if (view && hasArrived(String(view.model_id))) {
      renderer.removeClass(FAILED);
      void (renderer as IRenderMime.IRenderer).renderModel(output);
    }
  });
}
