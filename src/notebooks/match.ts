import type { ICellRef } from '../model/types';

export interface ICellSnapshot {
  readonly id: string | null;
  readonly source: string;
  readonly type: string;
}

export function isSameRef(a: ICellRef, b: ICellRef | null): boolean {
  return (
    a.cell_id === b?.cell_id &&
    a.code === b.code &&
    a.twin?.nth === b.twin?.nth &&
    a.twin?.of === b.twin?.of
  );
}

/** Returns a short hash of a source (FNV-1a, with the length). */
export function digestOf(source: string): string {
  let hash = 0x811c9dc5;
  for (let at = 0; at < source.length; at++) {
    hash = Math.imul(hash ^ source.charCodeAt(at), 0x01000193);
  }
  return `${source.length}-${(hash >>> 0).toString(16)}`;
}

/** Looks up a snapshot of a notebook's cells by id and by source. */
export class CellIndex {
  constructor(readonly cells: readonly ICellSnapshot[]) {
    cells.forEach(({ id, source, type }, index) => {
      if (id !== null) {
        append(this._byId, id, index);
      }
      if (type === 'code') {
        this._nth[index] = append(this._bySource, source, index) - 1;
      }
    });
  }

  /** Identifies the code cell at `index`. */
  ref(index: number): ICellRef {
    const { id, source } = this.cells[index];
    const twin = { nth: this._nth[index], of: this._withSource(source).length };
    return { cell_id: id, code: source, twin };
  }

  /** Returns the first cell with this id, whatever it holds. */
  withId(id: string | null): number | null {
    return this._byId.get(id)?.[0] ?? null;
  }

  /** Returns a cell with exactly this code, or null. An id only chooses among such cells. */
  find({ cell_id, code, twin }: ICellRef): number | null {
    const named = this._byId.get(cell_id)?.filter(index => {
      const { source, type } = this.cells[index];
      return type === 'code' && source === code;
    });
    if (named && named.length < 2) {
      return named[0] ?? null;
    }
    const duplicates = this._withSource(code);
    return duplicates.length === twin?.of
      ? (duplicates[twin.nth] ?? null)
      : null;
  }

  private _withSource(source: string): number[] {
    return this._bySource.get(source) ?? [];
  }

  private _byId = new Map<string | null, number[]>();
  private _bySource = new Map<string, number[]>();
  private _nth: number[] = [];
}

/** Appends a value to the key's list, and returns the list's new length. */
function append<Key>(
  lists: Map<Key, number[]>,
  key: Key,
  value: number
): number {
  const list = lists.get(key) ?? [];
  lists.set(key, list);
  return list.push(value);
}
