import type { ICodeCellModel } from '@jupyterlab/cells';
import type { ICodeCell } from '@jupyterlab/nbformat';
import type { NotebookPanel } from '@jupyterlab/notebook';
import type { TranslationBundle } from '@jupyterlab/translation';
import { isActive } from '../model/types';
import type { ICellRecord, IOutputsRecord } from '../server/protocol';
import { NotebookController } from './controller';
import { keepInView } from './keepinview';

/**
 * Gives a cell the code and output of an earlier run. It replaces the cell whole, since only so does
 * one Undo bring both back. Throws if the cell is gone, or is about to get new output.
 */
export function bringBack(
  { content, context }: NotebookPanel,
  cellId: string,
  run: ICellRecord,
  { outputs, trusted }: IOutputsRecord,
  trans: TranslationBundle
): void {
  const { cells, readOnly, sharedModel } = context.model;
  const { executions } = NotebookController.of(context.model)!;
  const index = [...cells].findIndex(it => it.id === cellId);
  const old = index < 0 ? null : cells.get(index);
  if (old?.type !== 'code') {
    throw new Error(trans.__('The cell is no longer in its notebook.'));
  }
  if (readOnly || old.getMetadata('editable') === false) {
    throw new Error(trans.__('The cell is read-only.'));
  }
  const entry = executions.ofCell(old);
  if (entry && isActive(entry.execution.state)) {
    throw new Error(trans.__('The cell is running or queued. Stop it first.'));
  }
  const json = old.toJSON() as ICodeCell;
  const versions = entry?.versions ?? [];
  executions.clear(old);
  sharedModel.transact(() => {
    sharedModel.deleteCell(index);
    sharedModel.insertCell(index, {
      ...json,
      id: cellId,
      metadata: { ...json.metadata, trusted },
      source: run.source ?? run.code,
      execution_count: run.execution_count,
      outputs
    });
  });
  executions.addBroughtBack(cells.get(index) as ICodeCellModel, run, versions);
  content.deselectAll();
  content.activeCellIndex = index;
  content.mode = 'command';
  void keepInView(content, content.widgets[index]);
}
