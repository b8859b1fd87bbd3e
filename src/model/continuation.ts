/** What **Continue from here** runs, and where it is offered. `run --resume` goes by the same rule. */
import { type IExecution, wasCutOff } from './types';

/** A cell's latest execution. */
export interface IStop {
  readonly execution: IExecution;
  /** Whether the process that it ran in, or waited for, has ended since. */
  readonly isOfLostProcess: boolean;
}

export interface IContinuation<Stop> {
  /** The cells that the failure skipped, and that have not run since. */
  readonly skipped: Stop[];
  /** False if a cell above has lost its variables, so that going on would start without them. */
  readonly canContinue: boolean;
}

/** Whether an execution's ending can skip the cells behind it. */
export function canSkipOthers({ state }: IExecution): boolean {
  return state === 'error' || wasCutOff(state);
}

function isSkippedBy(skipped: IExecution, failed: IExecution): boolean {
  // A cell that was mended and has failed again still owes what it skipped at first.
  return (
    skipped.skipped_by === failed.id ||
    (!!failed.cell_id && skipped.skipped_by_cell === failed.cell_id)
  );
}

/**
 * Returns a continuation for each failed cell. Where that has been mended and run since, the first
 * of the cells that it skipped has one in its place. `stops` are a notebook's, from the top down.
 */
export function continuations<Stop extends IStop>(
  stops: readonly Stop[]
): Map<Stop, IContinuation<Stop>> {
  const failed = stops.filter(({ execution }) => canSkipOthers(execution));
  const skippedOf = new Map(failed.map(stop => [stop, [] as Stop[]]));
  const firstSkipped = new Map<string, Stop>();
  for (const stop of stops) {
    const { skipped_by: by, state } = stop.execution;
    if (state !== 'skipped' || !by) {
      continue;
    }
    const head =
      failed.find(each => isSkippedBy(stop.execution, each.execution)) ??
      firstSkipped.get(by);
    if (head) {
      skippedOf.get(head)!.push(stop);
    } else {
      firstSkipped.set(by, stop);
      skippedOf.set(stop, []);
    }
  }
  const found = new Map<Stop, IContinuation<Stop>>();
  let lacksVariables = false;
  for (const stop of stops) {
    const skipped = skippedOf.get(stop);
    if (skipped) {
      const canContinue = !(stop.isOfLostProcess && lacksVariables);
      found.set(stop, { skipped, canContinue });
    }
    lacksVariables ||= stop.isOfLostProcess && !!stop.execution.started_at;
  }
  return found;
}
