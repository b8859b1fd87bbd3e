import type { NotebookPanel } from '@jupyterlab/notebook';
import type { TranslationBundle } from '@jupyterlab/translation';
import type { Title } from '@lumino/widgets';
import { stateWord } from '../model/format';
import { hasFailed, isUnderWay, steadyState } from '../model/job';
import { type ExecutionState, type IJob, isActive } from '../model/types';
import { stateIcons } from '../shared/icons';

/** Returns the state that a notebook's tab shows: that of its active job, or of a failed last one. */
export function tabState(
  jobs: readonly IJob[],
  path: string,
  kernelId: string | undefined
): ExecutionState | null {
  const own = jobs.filter(
    job =>
      (job.output === path ||
        (job.path === path && (!job.output || job.kernel_id === kernelId))) &&
      job.state !== 'skipped'
  );
  const active = own.find(isUnderWay) ?? own.find(job => isActive(job.state));
  if (active) {
    return steadyState(active);
  }
  // A failure on an earlier kernel is history, unless this file is its result.
  const [last] = own;
  const failed =
    last &&
    hasFailed(last) &&
    (last.output === path || last.kernel_id === kernelId);
  return failed ? last.state : null;
}

const plainIcons = new WeakMap<NotebookPanel, Title<unknown>['icon']>();

/** Puts the state's icon in the place of the notebook's, so that no tab moves. */
export function markTab(
  panel: NotebookPanel,
  jobs: readonly IJob[],
  trans: TranslationBundle
): void {
  const { context, sessionContext, title } = panel;
  const state = tabState(
    jobs,
    context.path,
    sessionContext.session?.kernel?.id
  );
  const { vigil: shown = null, ...dataset } = title.dataset;
  if (state === shown) {
    return;
  }
  if (shown === null) {
    plainIcons.set(panel, title.icon);
  }
  title.dataset = state ? { ...dataset, vigil: state } : dataset;
  title.icon = state
    ? stateIcons[state].bindprops({
        stylesheet: 'mainAreaTab',
        title: stateWord(state, trans)
      })
    : plainIcons.get(panel);
}
