import type { TranslationBundle } from '@jupyterlab/translation';
import { Widget } from '@lumino/widgets';
import type { IJob } from '../model/types';
import type { Connection } from '../server/stream';
import { vigilIcon } from '../shared/icons';

export function statusText(
  jobs: readonly IJob[],
  connection: Connection,
  trans: TranslationBundle,
  pausedQueues = 0
): string {
  if (connection === 'offline') {
    return trans.__('Vigil is offline');
  }
  const states = jobs.flatMap(job => job.executions.map(each => each.state));
  const [running, input, queued] = ['running', 'input', 'queued'].map(
    wanted => states.filter(state => state === wanted).length
  );
  return [
    (running || !input) && trans.__('%1 running', running),
    input && trans.__('%1 waiting for input', input),
    queued && trans.__('%1 queued', queued),
    pausedQueues && trans._n('queue paused', '%1 queues paused', pausedQueues)
  ]
    .filter(Boolean)
    .join(' · ');
}

/** Counts running and queued cells, and opens the panel. */
export class StatusItem extends Widget {
  constructor(trans: TranslationBundle, open: () => void) {
    super();
    this.id = 'vigil-status';
    this.addClass('jp-Vigil-status');
    const button = document.createElement('button');
    button.title = trans.__('Show Vigil Panel');
    button.onclick = open;
    const icon = vigilIcon.element({ tag: 'span' });
    icon.setAttribute('aria-hidden', 'true');
    button.append(icon, this._text);
    this.node.append(button);
  }

  set text(text: string) {
    if (this._text.data !== text) {
      this._text.data = text;
    }
  }

  private _text = new Text();
}
