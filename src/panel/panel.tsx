import type { ITranslator } from '@jupyterlab/translation';
import {
  CommandToolbarButton,
  PanelWithToolbar,
  SidePanel
} from '@jupyterlab/ui-components';
import type { AccordionPanel, PanelLayout } from '@lumino/widgets';
import React from 'react';
import { CommandIDs } from '../shared/commands';
import { vigilIcon } from '../shared/icons';
import { Jobs } from './jobs';
import { Kernels } from './kernels';
import { LiveWidget } from './live';
import { Notices } from './notices';
import type { IServices } from './services';

/** The largest share of the panel to which the kernels' section grows by itself. */
const MAX_KERNELS_SHARE = 0.5;
const LIST_MARGIN = 6;

/** The sidebar, with a section for kernels and one for jobs. */
export class VigilPanel extends SidePanel {
  constructor(services: IServices, translator: ITranslator) {
    super({ translator });
    const { commands, trans } = services;
    this.id = 'vigil-panel';
    this.addClass('jp-Vigil-panel');
    this.title.icon = vigilIcon;
    this.title.caption = trans.__('Vigil: kernels and jobs');
    this.content.node.setAttribute('aria-label', this.title.caption);

    const notices = new LiveWidget(services, () => <Notices />);
    notices.addClass('jp-Vigil-notices');
    (this.layout as PanelLayout).insertWidget(0, notices);
    // Lumino does not notice when a notice takes room from the sections.
    const observer = new ResizeObserver(() => this.content.update());
    observer.observe(notices.node);
    this.disposed.connect(() => observer.disconnect());

    const addSection = (label: string, Content: React.FC): PanelWithToolbar => {
      const section = new PanelWithToolbar();
      section.title.label = label;
      section.addClass('jp-Vigil-section');
      section.addWidget(new LiveWidget(services, () => <Content />));
      this.addWidget(section);
      return section;
    };
    const kernels = addSection(trans.__('Kernels'), Kernels);
    this._growWithList(kernels);
    const jobs = addSection(trans.__('Jobs'), Jobs);
    for (const id of [
      CommandIDs.allowDesktopNotices,
      CommandIDs.clearHistory
    ]) {
      // Not a literal argument, since the types of JupyterLab 4.2 lack `noFocusOnClick`.
      const props = { commands, id, label: '', noFocusOnClick: false };
      jobs.toolbar.addItem(id, new CommandToolbarButton(props));
    }
  }

  /** Sets the sections' first sizes, which cannot be done before they are visible. */
  protected override onAfterShow(): void {
    const content = this.content as AccordionPanel;
    requestAnimationFrame(() => {
      // JupyterLab 4.6 restores the sections of a closed panel as collapsed.
      if (content.widgets.every(section => section.isHidden)) {
        content.widgets.forEach((_, index) => content.expand(index));
      }
      const [kernels, jobs] = content.relativeSizes();
      if (Math.abs(kernels - jobs) < 0.001) {
        content.setRelativeSizes([1, 2.5]);
      }
    });
  }

  protected override onActivateRequest(): void {
    if (!this.node.contains(document.activeElement)) {
      (this.content as AccordionPanel).titles[0].focus();
    }
  }

  /** Gives the kernels the room that their list needs, until the user drags the divider. */
  private _growWithList(section: PanelWithToolbar): void {
    const content = this.content as AccordionPanel;
    const grow = (): void => {
      const list = section.node.querySelector<HTMLElement>('.jp-Vigil-list');
      const [kernels, jobs] = content.widgets.map(
        each => each.node.offsetHeight
      );
      if (list && kernels && jobs) {
        const most = MAX_KERNELS_SHARE * (kernels + jobs);
        const gpus = section.node.querySelector<HTMLElement>('.jp-Vigil-gpus');
        const needed = list.offsetHeight + (gpus?.offsetHeight ?? 0);
        const wanted = Math.min(needed + LIST_MARGIN, most);
        if (wanted > kernels + 1) {
          content.setRelativeSizes([wanted, kernels + jobs - wanted]);
        }
      }
    };
    const resizes = new ResizeObserver(() => requestAnimationFrame(grow));
    // Wait for the list, which React draws later.
    const drawn = new MutationObserver(() => {
      const list = section.node.querySelector('.jp-Vigil-list');
      if (list) {
        drawn.disconnect();
        resizes.observe(list);
        resizes.observe(section.node);
      }
    });
    drawn.observe(section.node, { childList: true, subtree: true });
    const stop = (): void =>
      [drawn, resizes].forEach(each => each.disconnect());
    content.handleMoved.connect(stop);
    this.disposed.connect(stop);
  }
}
