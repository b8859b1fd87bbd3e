/**
 * Kernels, jobs and executions as the server reports them.
 * Times are ISO 8601 with a zone; durations are seconds; sizes are bytes.
 */

export type ExecutionState =
  | 'queued'
  | 'running'
  | 'input'
  | 'done'
  | 'error'
  | 'timeout'
  | 'interrupted'
  | 'died'
  | 'skipped'
  | 'lost';

export function isActive(state: ExecutionState): boolean {
  return state === 'queued' || state === 'running' || state === 'input';
}

export interface IProgress {
  /** 0 to 1, or null when the total is unknown. */
  readonly fraction: number | null;
  readonly label: string | null;
  /** Seconds left when this was reported. */
  readonly eta: number | null;
  /** Whether the ETA comes from an earlier run of the same code, not from a bar. */
  readonly estimated?: boolean;
}

/** A cell's position among the cells with the same source, for where ids are missing or unstable. */
export interface ITwinPosition {
  /** Its index among the code cells with this source, from 0. */
  readonly nth: number;
  /** How many code cells have this source. */
  readonly of: number;
}

/** All that identifies a code cell. */
export interface ICellRef {
  readonly cell_id: string | null;
  readonly code: string;
  readonly twin: ITwinPosition | null;
}

/** Where the time of a long cell went. */
export interface IProfile {
  /** The lines that took the most time, slowest first. A share is from 0 to 1. */
  readonly lines: readonly { readonly line: number; readonly share: number }[];
  /** The most memory that its kernel was seen to use, in bytes. */
  readonly peak_memory: number | null;
}

export interface IExecution {
  readonly id: string;
  readonly job_id: string;
  /** The `msg_id` of its `execute_request`. */
  readonly request_id: string;
  /** The page that sent it, if a Vigil page did. */
  readonly page: string | null;
  readonly cell_id: string | null;
  /** The cell's place in its notebook when it was sent, from 0. */
  readonly cell_index: number | null;
  readonly twin: ITwinPosition | null;
  /** Its opening comment, else its first line that does something. */
  readonly title: string;
  /** Its code. Present only where one job or execution is asked for, and in leases. */
  readonly code?: string;
  readonly state: ExecutionState;
  readonly queued_at: string;
  readonly started_at: string | null;
  readonly ended_at: string | null;
  /** The limit in force, counted from the start; null for none. */
  readonly timeout: number | null;
  /** The longest limit that the server allows, if it has a cap. */
  readonly max_timeout?: number | null;
  /** When it will be interrupted; null unless the clock is running. */
  readonly deadline_at: string | null;
  readonly cause: string | null;
  /** A warning, such as a malformed deadline. Also `cause` where there is no other. */
  readonly notice: string | null;
  readonly last_line: string | null;
  readonly last_output_at: string | null;
  readonly progress: IProgress | null;
  /** How long the same code took when it last ran to its end. */
  readonly estimate: number | null;
  readonly execution_count: number | null;
  readonly prompt: {
    readonly text: string;
    readonly password: boolean;
    /** The id by which an answer names the prompt. Absent until the server has reported it. */
    readonly id?: string;
  } | null;
  /** Whether someone has asked to be told when it ends, however long it runs. */
  readonly notify?: boolean;
  /** The line of its code that runs, or that ran last before it died or was stopped. From 1. */
  readonly line?: number | null;
  /** Where its time went. Only for an ended cell that ran 10 s or more. */
  readonly profile?: IProfile | null;
  /** A forecast that its kernel reaches `limit` bytes in `eta` seconds, if it keeps growing. */
  readonly memory_forecast?: {
    readonly eta: number;
    readonly limit: number;
  } | null;
  /** Whether it is to be interrupted just short of its kernel's memory limit. */
  readonly stop_before_limit?: boolean;
  /** Whether it is at a debugger breakpoint, where its deadline is suspended. */
  readonly paused: boolean;
  /** Whether a stop was asked for or its deadline has passed, and it has not ended yet. */
  readonly stopping?: boolean;
  /** The id of the execution whose ending made it skip. Null if it was cancelled, removed or replaced. */
  readonly skipped_by?: string | null;
  /** The id of that execution's cell, which may have run again since. */
  readonly skipped_by_cell?: string | null;
  /** Its kernel runs cells in the order of this number. */
  readonly place?: number | null;
  /** Why it will not compile, if that was found while it waited. */
  readonly syntax_error?: {
    readonly line: number | null;
    readonly message: string;
  } | null;
  /** Whether it has ignored every interrupt, so that only a restart will stop it. */
  readonly unresponsive: boolean;
  /** Whether its output passed the limit, and so reaches its page only by `follow`. */
  readonly shortened: boolean;
  /** Characters of output left out between head and tail. */
  readonly omitted: number;
  /** Grows whenever its outputs or count change. */
  readonly revision: number;
}

export interface IJobSummary {
  readonly id: string;
  readonly kernel_id: string;
  readonly path: string | null;
  /** Who sent it: a Vigil page, any other websocket client, or `POST jobs`. */
  readonly origin: 'page' | 'client' | 'api';
  readonly state: ExecutionState;
  readonly created_at: string;
  readonly ended_at: string | null;
  /** Seconds left for the whole job when this was reported, if known. */
  readonly eta: number | null;
  /** Why its outputs could not be recorded or written to the file. */
  readonly notice: string | null;
  /** The parameters that the command or `POST jobs` gave its notebook, by name. */
  readonly parameters?: Readonly<Record<string, unknown>> | null;
  /** The notebook that gets its outputs, where that is not `path`. */
  readonly output?: string | null;
  /** Warnings about the job, such as that its notebook does not know a parameter. */
  readonly warnings?: readonly string[];
}

export interface IJob extends IJobSummary {
  readonly executions: readonly IExecution[];
}

export interface IKernelSample {
  readonly cpu: number;
  readonly memory: number;
}

/** One of a kernel's descendants. */
export interface IProcess {
  readonly pid: number;
  readonly command: string;
  readonly cpu: number;
  readonly memory: number;
}

/** One GPU. A figure is null where its driver does not give it. */
export interface IGpu {
  readonly index: number;
  readonly name: string;
  /** Percent. */
  readonly utilization: number | null;
  readonly memory: number | null;
  readonly memory_total: number | null;
}

/** A variable that could not be saved or restored. */
export interface IMissingVariable {
  readonly name: string;
  readonly reason: string;
  /** The run that set it. */
  readonly cell: {
    readonly title: string;
    readonly execution_count: number | null;
  } | null;
}

/** How a kernel's variables stand with what is saved of them. */
export interface IKernelVariables {
  /** The seconds for which its process has run cells, and those of them since the last save. */
  readonly computed: number;
  readonly unsaved: number;
  /** The ids of the snapshots that its process has written or restored. */
  readonly snapshots: readonly string[];
  /** The cells that started between such two times have had their variables restored. */
  readonly restored_spans: readonly (readonly string[])[];
  readonly activity: {
    readonly kind: 'saving' | 'restoring';
    /** The variable in hand. */
    readonly name: string | null;
    readonly fraction: number | null;
    /** Whether cells wait for it. */
    readonly holds_kernel: boolean;
  } | null;
  /** How the last save or restore ended. */
  readonly outcome: {
    readonly kind: 'saving' | 'restoring';
    readonly at: string;
    /** Whether a person asked for it. */
    readonly asked: boolean;
    readonly count: number;
    readonly missing: readonly IMissingVariable[];
    readonly error: string | null;
  } | null;
}

export interface IKernel {
  readonly id: string;
  readonly name: string;
  readonly language: string | null;
  readonly paths: readonly string[];
  readonly sessions: readonly {
    readonly path: string;
    readonly type: string;
    readonly name: string;
  }[];
  readonly state: 'starting' | 'idle' | 'busy' | 'restarting' | 'dead';
  readonly alive: boolean;
  readonly busy: boolean;
  /** Whether a person has paused its queue, so that no next cell starts. */
  readonly queue_paused?: boolean;
  /** Null unless its variables can be saved. */
  readonly variables?: IKernelVariables | null;
  readonly started_at: string | null;
  /** How its last process ended, until it next runs a cell. */
  readonly cause: string | null;
  /** The id of its process. Null where it cannot be known, as are `memory` and `cpu`. */
  readonly pid: number | null;
  /** The memory that it uses. This includes its child processes, as does `cpu`. */
  readonly memory: number | null;
  readonly memory_limit: number | null;
  /** The memory that it may use: the limit, or with none, the machine's memory. */
  readonly memory_room?: number | null;
  /** Whether memory is close to running out. */
  readonly memory_warning: boolean;
  /** Percent of one core. */
  readonly cpu: number | null;
  /** Recent samples of CPU and memory, oldest first. */
  readonly samples: readonly IKernelSample[];
  /** Its descendants. Null where they are unknown, as are the next two. */
  readonly processes?: readonly IProcess[] | null;
  readonly gpu_memory?: number | null;
  /** Of the busiest GPU that it uses, or while `gpu_memory` is unknown, that it may use. */
  readonly gpu_utilization?: number | null;
  /** Whether its variables can be listed. */
  readonly shows_variables?: boolean;
}

export interface IStatus {
  readonly kernels: readonly IKernel[];
  readonly jobs: readonly IJob[];
  readonly gpus?: readonly IGpu[];
  /** Faults of Vigil itself that still hold, such as a full disk. */
  readonly notices: readonly string[];
  /** The server's clock. */
  readonly now: string;
}

/** A numbered change on the event stream. A job comes before its executions. */
export type Change = { readonly seq: number } & (
  | { type: 'snapshot'; status: IStatus }
  | { type: 'job'; job: IJobSummary }
  | { type: 'execution'; execution: IExecution }
  | { type: 'kernel'; kernel: IKernel }
  | { type: 'kernel_removed'; kernel_id: string }
  | { type: 'heartbeat'; job_id: string; execution_id: string; text: string }
  | { type: 'gpus'; gpus: readonly IGpu[] }
  | { type: 'notices'; notices: string[] }
  | { type: 'card'; job_id: string; card_id: string; revision: number }
  | { type: 'jobs_deleted'; job_ids: string[] }
  | { type: 'history_cleared' }
  | { type: 'variables_changed' }
);

/** Whether the code was stopped midway, so that it matters where it was. */
export function wasCutOff(state: ExecutionState): boolean {
  return state === 'died' || state === 'timeout' || state === 'interrupted';
}

/** Whether it ended in a way that its marker must stand out for. */
export function isBadNews(state: ExecutionState): boolean {
  return state === 'died' || state === 'timeout';
}

/** Returns when a kernel's process began, or Infinity while it has none. */
export function processStart(kernel: IKernel | undefined): number {
  return !kernel || kernel.state === 'dead' || kernel.state === 'restarting'
    ? Infinity
    : Date.parse(kernel.started_at ?? '');
}
