/**
 * The messages that a page and the server exchange, other than the numbered changes.
 * `PageMessage` and `ServerMessage` travel on the event stream, and hold for one
 * connection: after a reconnect the page sends `open` and `follow` again.
 */
import type { ICell, IOutput } from '@jupyterlab/nbformat';
import type { ICellRef, IExecution, ITwinPosition } from '../model/types';
import type { ICardProps } from '../tokens';

/** `metadata.vigil` of an `execute_request`. Every field is optional. */
export interface IRequestMetadata {
  /** Requests with the same value are one job, and it becomes the job's id. */
  job?: string;
  /** The deadline, as the user wrote it. If it is left out, the server's default holds. */
  timeout?: unknown;
  /**
   * The page's id, on notebook cells only. It promises that the page holds a
   * lease, and will `follow` the execution once it is `shortened`.
   */
  page?: string;
  path?: string;
  cell_index?: number;
  twin?: ITwinPosition;
  /** The target cell, if its source is not the code that was sent. */
  home?: ICellRef;
  /** If the cell has unsaved edits, a digest of its saved source. */
  edited_from?: string;
  /** If an earlier run of the cell waits, the ids of the cells above it that wait too. */
  waiting_above?: string[];
  /** Puts it first in line, and runs it even while the queue is paused. */
  next?: boolean;
  /** The `msg_id` of a queued request that it stands in for, and whose place it takes. */
  replaces?: string;
}

/** What a page sends on the event stream. `doc` is its own handle for one open notebook. */
export type PageMessage =
  | { type: 'pong' }
  /** Reports attention: true on input in a visible page, at most once in 5 s, and false once it is hidden. */
  | { type: 'attention'; looking: boolean }
  /**
   * Takes or renews the lease, and is answered by `opened`. Sent again after a
   * rename, after `written`, and before a save. `hash` is that of the file as
   * the page knows it. With `saving`, the server keeps off the file until
   * `saved`, or for ten seconds.
   */
  | {
      type: 'open';
      doc: string;
      ref: number;
      page: string;
      path: string;
      hash: string | null;
      saving?: boolean;
      /** Whether the document is shared. If so, following one's own run hands its writing to the server. */
      shared: boolean;
      /** Whether the server is to save the state of widgets with the outputs of pages' runs. */
      saves_widgets: boolean;
    }
  /**
   * Ends the lease. With `discard`, outputs of ended cells never return, though active cells go on. A
   * page that has loaded the file in answer to a conflict names the executions that it had `shown`.
   * Those that the file lacks are written, or offered back.
   */
  | { type: 'close'; doc: string; discard: boolean; shown?: string[] }
  /**
   * Reports a save. By execution id, it gives the saved revision and, in `homes`, each target cell
   * that has changed, or null if it is gone. The page never showed the `unseen`, so its user has not
   * discarded them.
   */
  | {
      type: 'saved';
      doc: string;
      revisions: Record<string, number>;
      homes: Record<string, ICellRef | null>;
      unseen: string[];
      hash: string | null;
    }
  /** Declines to restore a stranded execution. The job keeps it. */
  | { type: 'dismiss'; id: string }
  /** Withdraws or reinstates a queued execution. It is skipped if it is withdrawn when its turn comes. */
  | { type: 'withdraw'; id: string; withdrawn: boolean }
  /** Reports whether the user has unsaved edits other than outputs. */
  | { type: 'edited'; doc: string; edited: boolean }
  /** Starts `outputs` messages, the first with `reset`. They go on after the end. */
  | { type: 'follow'; id: string }
  | { type: 'unfollow'; id: string }
  /** Reports that the user cleared or replaced the output so far. The job keeps it. */
  | { type: 'clear'; id: string };

/** An execution as a lease reports it, with what the page needs to find its cell. */
export interface ICellRecord extends IExecution {
  readonly code: string;
  /** Whether the file that the page loaded may lack this output, so that the page should follow it. */
  readonly restore: boolean;
  /** The target cell that it was last saved under, if that differs from the one that ran. */
  readonly home?: ICellRef;
  /** Its cell's source as it was run, where an extension has made other code of that. */
  readonly source?: string;
  readonly edited_from?: string;
  /** Whether to offer to restore it: the file has no cell with its code, or other results there. */
  readonly stranded?: boolean;
}

/** A change to a list of outputs, to be applied in order. No `add` merges with the output before it. */
export type OutputChange =
  | { op: 'add'; output: IOutput }
  | { op: 'set'; index: number; output: IOutput }
  | { op: 'remove'; index: number }
  /** More text for a stream, free of `\r` and `\b`. */
  | { op: 'append'; index: number; text: string }
  /** Replaces all that follows a stream's last newline. */
  | { op: 'redraw'; index: number; text: string };

/** An agent's edit of a notebook file. `index` counts all cells, from 0, before the edit. */
export type CellEdit =
  | { op: 'insert'; index: number; cell: ICell }
  | { op: 'set'; index: number; source: string; cell_type: string }
  | { op: 'delete'; index: number }
  | { op: 'clear'; indices: number[] };

export type ServerMessage =
  /** Sent on connecting, then every `interval` seconds. Leases expire if it goes unanswered. */
  | { type: 'ping'; now: string; interval: number }
  /**
   * The latest executions of the notebook's cells, oldest first, sent after all
   * pending `outputs`. `adopt` is the file's hash if it differs from the page's
   * only by Vigil's own writes.
   */
  | {
      type: 'opened';
      doc: string;
      ref: number;
      executions: ICellRecord[];
      adopt: string | null;
      /** Whether the server has changed `metadata.widgets` since the page's version of the file. */
      lacks_widgets?: boolean;
      /** Whether another page that may save has the notebook open. */
      open_elsewhere?: boolean;
    }
  /** Someone else queued a cell of this notebook, or an old cell's output changed. */
  | { type: 'claim'; doc: string; execution: ICellRecord }
  /** The server wrote to the file, or has other news that `opened` brings: `open` again. */
  | { type: 'written'; doc: string }
  /**
   * An agent edited the file. A page whose hash is among `bases` makes the same
   * edit and adopts `hash`.
   */
  | {
      type: 'edit';
      doc: string;
      edit: CellEdit;
      bases: string[];
      hash: string | null;
    }
  /** Changes to followed outputs. `reset` starts from none. A queued `POST jobs` cell sends none yet. */
  | {
      type: 'outputs';
      id: string;
      revision: number;
      execution_count: number | null;
      reset: boolean;
      changes: OutputChange[];
      /** Whether more messages follow before the outputs stand at `revision`. */
      more?: boolean;
    };

/** The answer to `GET executions/{id}/outputs`. */
export interface IOutputsRecord {
  readonly outputs: IOutput[];
  readonly trusted: boolean;
  /** The index of the first of `outputs`, if only the last ones were asked for. */
  readonly first?: number;
  /** The state of the widgets that the outputs show, if there are any. */
  readonly widgets?: {
    readonly kernel_id: string;
    /** The models that this user can get from that kernel now. */
    readonly live: string[];
    /** By model id, its last state in words, or null if it was closed. */
    readonly summaries: Record<string, string | null | undefined>;
  };
}

/** Why a run's inputs are outdated, in the answer to `POST notebook/outdated`. */
export interface IOutdatedRecord {
  readonly name: string;
  /** The id of the execution whose cell the name came from. */
  readonly by: string;
  /** Whether that cell has set it anew. If not, that cell is outdated itself. */
  readonly direct: boolean;
}

/** A line of each of two pieces of code. It is null where one has none. */
export type DiffRow = readonly [string | null, string | null];

/** The answer to `GET executions/{id}/compare`. */
export interface IComparisonRecord {
  readonly rows: DiffRow[];
  /** The cells that either run depends on, and that had other code for the two. */
  readonly upstream: { title: string; names: string[]; rows: DiffRow[] }[];
}

/** A card in the answer to `GET jobs/{id}/cards`. */
export interface ICardRecord extends Pick<ICardProps, 'props' | 'history'> {
  readonly id: string;
  readonly name: string;
  readonly revision: number;
  /** The card's binary buffers, in base64. */
  readonly buffers: string[];
}

/** A variable, or an attribute or item of one. */
export interface IVariable {
  /** What it is asked for by, such as `runs[3].score`. */
  readonly name: string;
  /** In the list of variables: `global`, or a running function such as `train()`. */
  readonly scope?: string;
  /** Among members: its attribute or key. */
  readonly label?: string;
  readonly type: string;
  readonly size: number;
  /** False if its size comes from a sample, or the count was cut short. */
  readonly exact: boolean;
  /** The count was cut short, so it holds at least `size`. */
  readonly partial: boolean;
  readonly summary: string;
}

/** The answer to `GET kernels/{id}/variables`. */
export interface IVariablesRecord {
  readonly variables: IVariable[];
  readonly omitted: number;
}

/** The answer to `POST kernels/{id}/variables/show`. */
export interface IValueRecord {
  readonly text: string;
  readonly members: IVariable[];
  /** How many members follow. */
  readonly omitted: number;
}

/** One call on a stack. In a cell, `file` is such as `In[3]`, and `line` is of its source. */
export interface IFrame {
  readonly file: string;
  readonly line: number;
  readonly function: string;
  readonly cell_id: string | null;
  /** The text of that line. Present only for a frame in a cell. */
  readonly source?: string;
}

/** The answer to `GET executions/{id}/stack`. Frames come outermost first. */
export interface IStackRecord {
  readonly frames: IFrame[];
  readonly threads: { readonly name: string; readonly frames: IFrame[] }[];
  /** False if it is only the last sample that was taken before the end. */
  readonly exact: boolean;
  readonly last_words?: string;
}
