/** Whether a marker's run is outdated, and the words for that. */
import type { TranslationBundle } from '@jupyterlab/translation';
import { isActive } from '../model/types';
import type { IMarkerSource, IOutdatedInput } from './source';

export type Outdated = 'edited' | IOutdatedInput | null;

export function outdatedOf(source: IMarkerSource): Outdated {
  const { state } = source.execution;
  if (state === 'skipped' || source.laterRuns?.length) {
    return null;
  }
  return source.isEdited
    ? 'edited'
    : (!isActive(state) && source.inputs) || null;
}

export function inputText(
  { name, direct, by }: IOutdatedInput,
  trans: TranslationBundle
): string {
  const cell = by.execution_count ? `[${by.execution_count}]` : `“${by.title}”`;
  return direct
    ? trans.__('outdated: %1 was set anew by %2', name, cell)
    : trans.__('outdated: %1 comes from outdated %2', name, cell);
}
