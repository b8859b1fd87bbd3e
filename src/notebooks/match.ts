import type { ITwinPosition } from '../model/types';

export interface ICellFacts {
  readonly id: string | null;
  readonly source: string;
  readonly type: string;
}

export interface ICellClues {
  readonly cell_id: string | null;
  readonly code?: string;
  readonly twin: ITwinPosition | null;
}

function twinsOf(cells: readonly ICellFacts[], code?: string): ICellFacts[] {
  return cells.filter(cell => cell.type === 'code' && cell.source === code);
}

export function twinPosition(
  cells: readonly ICellFacts[],
  index: number
): ITwinPosition {
  const twins = twinsOf(cells, cells[index].source);
  return { nth: twins.indexOf(cells[index]), of: twins.length };
}

/** The index of the cell that made an execution, or null: never a guess. */
export function matchCell(
  cells: readonly ICellFacts[],
  { cell_id, code, twin }: ICellClues
): number | null {
  const named = cells.filter(cell => cell.id !== null && cell.id === cell_id);
  let candidates = named.length > 1 ? twinsOf(named, code) : named;
  if (candidates.length !== 1) {
    const twins = twinsOf(cells, code);
    candidates = twins.length === twin?.of ? [twins[twin.nth]] : [];
  }
  return candidates[0]?.type === 'code' ? cells.indexOf(candidates[0]) : null;
}
