import type { ICodeCellModel } from '@jupyterlab/cells';
import type { INotebookModel } from '@jupyterlab/notebook';
import type { CellEdit } from '../server/protocol';
import type { ICellSnapshot } from './match';

export function snapshotCells(model: INotebookModel): ICellSnapshot[] {
  return model.sharedModel.cells.map(cell => ({
    id: cell.getId(),
    source: cell.getSource(),
    type: cell.cell_type
  }));
}

export function haveSameSources(
  a: readonly ICellSnapshot[],
  b: readonly ICellSnapshot[]
): boolean {
  return (
    a.length === b.length &&
    a.every(
      ({ source, type }, i) => source === b[i].source && type === b[i].type
    )
  );
}

/** Repeats in the model an edit that an agent made to the file. Returns the cells that it cleared. */
export function applyEdit(
  model: INotebookModel,
  edit: CellEdit
): ICodeCellModel[] {
  const { sharedModel, cells } = model;
  switch (edit.op) {
    case 'insert':
      sharedModel.insertCell(edit.index, edit.cell);
      return [];
    case 'delete':
      sharedModel.deleteCell(edit.index);
      return [];
    case 'set': {
      const cell = sharedModel.getCell(edit.index);
      if (cell.cell_type === edit.cell_type) {
        cell.setSource(edit.source);
      } else {
        const { id, metadata } = cell.toJSON();
        const { cell_type, source } = edit;
        sharedModel.transact(() => {
          sharedModel.deleteCell(edit.index);
          sharedModel.insertCell(edit.index, {
            id: id as string,
            metadata,
            cell_type,
            source
          });
        });
      }
      return [];
    }
    case 'clear': {
      const cleared = edit.indices
        .map(index => cells.get(index))
        .filter((cell): cell is ICodeCellModel => cell.type === 'code');
      cleared.forEach(cell => cell.clearExecution());
      return cleared;
    }
  }
}
