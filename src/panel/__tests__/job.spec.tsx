import { RenderMimeRegistry } from '@jupyterlab/rendermime';
import { ReactWidget } from '@jupyterlab/ui-components';
import { MessageLoop } from '@lumino/messaging';
import { Widget } from '@lumino/widgets';
import React, { act } from 'react';
import { at, job, trans } from '../../model/__tests__/records';
import { WIDGET_VIEW } from '../../model/mime';
import { Store } from '../../model/store';
import type { Change, IKernel } from '../../model/types';
import { JobRow } from '../job';
import { type PanelContext, Services } from '../services';

Object.assign(globalThis, { IS_REACT_ACT_ENVIRONMENT: true });
jest.useFakeTimers();

const started = (seconds: number): Change => ({
  type: 'kernel',
  kernel: { id: 'k', alive: true, started_at: at(seconds) } as IKernel
});

/** An ended job whose one output is a widget of the kernel that started at 0. */
function panelWithWidget() {
  const [store, ended] = [new Store(), job('a', 'done')];
  store.apply(started(0));
  const services = {
    store,
    trans,
    inView: true,
    stream: { connection: 'online' },
    activity: { cardRevision: () => 0 },
    cards: { names: [] },
    backend: {
      keepsOutputs: true,
      cards: async () => [],
      withCode: async () => ended
    },
    vigil: { logUrl: () => '' },
    liveWidgets: {
      use: (_: string, __: string, onReady: (value: unknown) => void) =>
        onReady({ rendermime: new RenderMimeRegistry(), hasModel: () => true })
    },
    rest: {
      outputs: async () => ({
        outputs: [
          {
            output_type: 'display_data',
            data: { [WIDGET_VIEW]: { model_id: 'slider' } },
            metadata: {}
          }
        ],
        widgets: {
          kernel_id: 'k',
          live: store.kernel('k')?.started_at === at(0) ? ['slider'] : [],
          summaries: { slider: 'Level: 8' }
        }
      })
    }
  } as unknown as PanelContext;
  const panel = new (class extends ReactWidget {
    protected render = () => (
      <Services.Provider value={services}>
        <JobRow job={ended} now={0} />
      </Services.Provider>
    );
  })();
  return { panel, store };
}

/** Each round lets one fetch, and the pause after it, end. */
async function settle(step: () => void): Promise<void> {
  await act(async () => {
    step();
    MessageLoop.flush();
  });
  while (jest.getTimerCount()) {
    await act(() => jest.runAllTimersAsync());
  }
}

test.each<[string, Change]>([
  ['shut down', { type: 'kernel_removed', kernel_id: 'k' }],
  ['restarted', started(9)]
])(
  'an ended job sums its widgets up once their kernel is %s',
  async (_, change) => {
    const { panel, store } = panelWithWidget();
    const find = (selector: string) =>
      panel.node.querySelector<HTMLElement>(selector);
    await settle(() => Widget.attach(panel, document.body));
    await settle(() => find('.jp-Vigil-toggle')!.click());
    expect(find('.jp-OutputArea')).not.toBeNull();

    store.apply(change);
    await settle(() => panel.update());
    expect(find('.jp-OutputArea')).toBeNull();
    expect(find('.jp-Vigil-widgetSummary')?.textContent).toBe('WidgetLevel: 8');
    await settle(() => panel.dispose());
  }
);
