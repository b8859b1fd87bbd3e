import { ReactWidget } from '@jupyterlab/ui-components';

/** A view that opens under a marker. */
export abstract class UnderView extends ReactWidget {
  constructor(className: string) {
    super();
    this.addClass('jp-Vigil-underView');
    this.addClass(className);
    // Keep keys and clicks from the notebook, which would run its shortcuts or move the focus.
    this.node.dataset.lmSuppressShortcuts = 'true';
    for (const type of ['mousedown', 'dblclick']) {
      this.node.addEventListener(type, event => event.stopPropagation());
    }
  }
}
