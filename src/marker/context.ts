import type { IKernel } from '../model/types';
import type { Outdated } from './outdated';

/** What a marker's text and buttons depend on, apart from the execution itself. */
export interface IMarkerContext {
  /** The server's clock, in milliseconds. */
  now: number;
  /** Its place among the cells that wait for its kernel, from 1. */
  position: number | null;
  /** Its kernel, while it is active. */
  kernel?: IKernel;
  /** The state of the connection to the server half, or `local` if there is none. */
  link: 'online' | 'offline' | 'local';
  /** Whether its cell is in a notebook, and so can keep a deadline. A console's cell cannot. */
  inNotebook: boolean;
  /** How many more runs of its cell wait behind it. */
  laterRuns: number;
  /** Seconds since it was interrupted. */
  stoppingFor: number;
  /** Whether the kernel process that ran it is no longer its notebook's. */
  lostVariables: boolean;
  /** Whether only its job has its output, because its cell was merged, changed or run again. */
  lacksOutput: boolean;
  /** Whether the marker is on the collapsed heading that hides its cell. */
  isHidden: boolean;
  /** Whether its end made cells skip that have not run since. */
  hasSkipped: boolean;
  /** Whether it stands where a failure stopped, and the cells above still have their variables. */
  canContinue: boolean;
  /** Whether no code cell lies above its own. */
  isAtTop: boolean;
  outdated: Outdated;
  isStackOpen: boolean;
  areVariablesOpen: boolean;
  /** The seconds that its cell's next run would get, 0 for no limit, or null if the server decides. */
  nextTimeout: number | null;
  /** Its cell's own deadline, in words, or empty. */
  ownDeadline: string;
}
