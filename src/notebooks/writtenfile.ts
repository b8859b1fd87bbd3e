import type { ICodeCellModel } from '@jupyterlab/cells';
import {
  type ICell,
  type INotebookContent,
  isCode
} from '@jupyterlab/nbformat';
import type { Contents } from '@jupyterlab/services';
import { JSONExt, type PartialJSONValue } from '@lumino/coreutils';
import { adoptHash, type Context } from '../compat/context';
import type { Store } from '../model/store';
import { isActive } from '../model/types';
import type { ExecutionMap } from './executionmap';

/** The most milliseconds between a cell's end and the server's write of it. */
const WRITE_DELAY = 10_000;

function sourceOf({ source }: Pick<ICell, 'source'>): string {
  return [source].flat().join('');
}

/** Returns the parts of a notebook that neither the server's writes nor merely opening it change. */
function outline(
  metadata: object,
  cells: Pick<ICell, 'cell_type' | 'metadata' | 'source'>[]
): PartialJSONValue {
  const kept = {
    metadata: {
      ...metadata,
      kernelspec: null,
      language_info: null,
      widgets: null
    },
    cells: cells.map(cell => [
      cell.cell_type,
      sourceOf(cell),
      { ...cell.metadata, trusted: null }
    ])
  };
  return JSON.parse(JSON.stringify(kept));
}

/** Reads the server's writes from the notebook file, where the event stream does not bring them. */
export class WrittenFile {
  constructor(
    private _context: Context,
    private _contents: Contents.IManager,
    private _store: Store,
    private _executions: ExecutionMap
  ) {}

  /** Takes a snapshot of the notebook. Call the returned function once the file holds that state. */
  mark(): () => void {
    const { sharedModel } = this._context.model;
    const cells = sharedModel.cells.map(cell => ({
      cell_type: cell.cell_type,
      source: cell.getSource(),
      metadata: cell.getMetadata() as ICell['metadata']
    }));
    const known = {
      outline: outline(sharedModel.getMetadata(), cells),
      at: this._store.now()
    };
    return () => (this._known = known);
  }

  /** If only outputs have changed in the file, takes them in, so that saving raises no conflict. */
  async catchUp(): Promise<void> {
    const { path, model, contentsModel } = this._context;
    const written = this._writtenCells();
    if (!written.size || model.collaborative) {
      return;
    }
    const options = { type: 'notebook', content: true, hash: true };
    const file = await this._contents.get(path, options).catch(() => null);
    if (!file?.hash || file.hash === contentsModel?.hash || model.isDisposed) {
      return;
    }
    const { metadata, cells } = file.content as INotebookContent;
    if (!JSONExt.deepEqual(outline(metadata, cells), this._known.outline)) {
      return;
    }
    for (const saved of cells.filter(isCode)) {
      const cell = [...model.cells].find(each => each.id === saved.id);
      if (
        cell?.type === 'code' &&
        written.has(cell.id) &&
        cell.sharedModel.getSource() === sourceOf(saved) &&
        !this._executions.ofCell(cell)?.isIntact
      ) {
        const code = cell as ICodeCellModel;
        code.outputs.clear();
        code.trusted = saved.metadata.trusted === true;
        saved.outputs.forEach(output => code.outputs.add(output));
        code.executionCount = saved.execution_count;
      }
    }
    this._setWidgetState(metadata);
    adoptHash(this._context, file.hash);
  }

  /** Loads the widget state that the server saved, which a save would drop. Returns whether it could. */
  async takeWidgetState(): Promise<boolean> {
    const { path, model } = this._context;
    const options = { type: 'notebook', content: true };
    const file = await this._contents.get(path, options).catch(() => null);
    if (file && !model.isDisposed) {
      this._setWidgetState((file.content as INotebookContent).metadata);
    }
    return file !== null;
  }

  private _setWidgetState({ widgets }: INotebookContent['metadata']): void {
    const { model } = this._context;
    if (widgets) {
      model.setMetadata('widgets', widgets);
    } else {
      model.deleteMetadata('widgets');
    }
  }

  /** The ids of the cells that the server may have written since the page last knew the file. */
  private _writtenCells(): Set<string | null> {
    const executions = this._store.jobs
      .filter(job => job.path === this._context.path)
      .flatMap(job => job.executions)
      .filter(
        ({ state, ended_at, request_id }) =>
          !this._executions.ofRequest(request_id)?.isIntact &&
          (isActive(state) ||
            Date.parse(ended_at!) > this._known.at - WRITE_DELAY)
      );
    return new Set(executions.map(execution => execution.cell_id));
  }

  private _known = { outline: null as PartialJSONValue, at: 0 };
}
