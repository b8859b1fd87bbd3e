/** Saved variables as the server reports them, and the words for them. */
import type { TranslationBundle } from '@jupyterlab/translation';
import { formatDuration, formatSize, formatTime } from './format';
import type { IKernel, IKernelVariables, IMissingVariable } from './types';

export interface ISnapshot {
  readonly id: string;
  readonly path: string;
  readonly saved_at: string;
  readonly count: number;
  readonly size: number;
  /** Whether someone has declined the offer to restore it. */
  readonly dismissed: boolean;
  readonly missing: readonly IMissingVariable[];
  /** How many runs came after it. Only where one notebook is asked for. */
  readonly uncovered?: number;
}

/** The answer to `GET variables`. */
export interface ISavedVariables {
  readonly snapshots: readonly ISnapshot[];
  readonly save_variables: 'ask' | 'always' | 'never';
  readonly consent_for_all: boolean;
  readonly consent_for: readonly string[];
}

export function snapshotText(
  { count, saved_at, size }: ISnapshot,
  now: number,
  trans: TranslationBundle
): string {
  return trans._n(
    '%1 variable from %2 (%3)',
    '%1 variables from %2 (%3)',
    count,
    formatTime(saved_at, now),
    formatSize(size)
  );
}

/** Names a variable that was not saved or restored, with its cell and the reason. */
export function missingText(
  { cell, name, reason }: IMissingVariable,
  trans: TranslationBundle
): string {
  const count = cell?.execution_count ? `[${cell.execution_count}] ` : '';
  return cell
    ? trans.__('%1 (%2), from %3', name, reason, count + cell.title)
    : `${name} (${reason})`;
}

export function activityText(
  { fraction, kind, name }: NonNullable<IKernelVariables['activity']>,
  trans: TranslationBundle
): string {
  return [
    kind === 'saving'
      ? trans.__('Saving variables')
      : trans.__('Restoring variables'),
    fraction !== null && `${Math.floor(100 * fraction)}%`,
    name
  ]
    .filter(Boolean)
    .join(' · ');
}

export function outcomeText(
  { count, error, kind }: NonNullable<IKernelVariables['outcome']>,
  trans: TranslationBundle
): string {
  if (kind === 'saving') {
    return error
      ? trans.__('The variables were not saved: %1.', error)
      : trans._n('Saved %1 variable.', 'Saved %1 variables.', count);
  }
  return error
    ? trans.__('The variables were not restored: %1.', error)
    : trans._n('Restored %1 variable.', 'Restored %1 variables.', count);
}

/** Says what a restart would stop, and how much computing it would lose. */
export function restartCosts(
  { variables }: IKernel,
  runningTitle: string | undefined,
  runningFor: number,
  trans: TranslationBundle
): string[] {
  const lost = (variables?.unsaved ?? 0) + runningFor;
  const isPartlySaved = !!variables && variables.unsaved < variables.computed;
  return [
    runningTitle !== undefined &&
      trans.__('It is running “%1”, which will stop.', runningTitle),
    lost >= 1 &&
      (isPartlySaved
        ? trans.__('%1 of computing is not saved.', formatDuration(lost))
        : trans.__('%1 of computing would be lost.', formatDuration(lost)))
  ].filter(line => line !== false);
}
