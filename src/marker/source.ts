import type { CodeCell } from '@jupyterlab/cells';
import type { ConsolePanel } from '@jupyterlab/console';
import type { NotebookPanel } from '@jupyterlab/notebook';
import type { IExecution } from '../model/types';

/** A name that a run read, and that has since been set anew or comes from an outdated cell. */
export interface IOutdatedInput {
  readonly name: string;
  readonly direct: boolean;
  /** The run that the cell shows which the name came from. */
  readonly by: IExecution;
}

/** The execution that a marker shows, with what else it must know of its cell. */
export interface IMarkerSource {
  readonly execution: IExecution;
  /** The runs of the same cell that wait behind the one that is shown. */
  readonly laterRuns?: readonly IExecution[];
  /** Whether the shown execution's output is missing from the cell. */
  readonly lacksOutput?: boolean;
  /** The code that the shown execution ran, if that is known. */
  readonly code?: string | null;
  /** Whether its cell has been edited since it was sent. */
  readonly isEdited?: boolean;
  readonly inputs?: IOutdatedInput | null;
}

/** A cell with a marker, and where it is. */
export interface IMarked {
  readonly cell: CodeCell;
  readonly panel: NotebookPanel | ConsolePanel;
  source: IMarkerSource;
}
