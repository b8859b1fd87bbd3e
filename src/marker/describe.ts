/** Works out a marker's text and buttons, without touching the DOM. */
import type { TranslationBundle } from '@jupyterlab/translation';
import {
  elapsed,
  executionWord,
  formatDateTime,
  formatDuration,
  formatMemory,
  formatSize,
  formatTime,
  progressOf,
  progressText,
  syntaxText
} from '../model/format';
import {
  type ExecutionState,
  type IExecution,
  isActive,
  wasCutOff
} from '../model/types';
import { inputText, type Outdated } from './outdated';

/** Seconds without output after which a marker says so. */
const QUIET_AFTER = 10;
/** Percent of one core below which a kernel is not computing. */
const IDLE_CPU = 2;
/** Seconds that a cell gets to stop before its marker offers more. */
const SLOW_STOP = 2;

export type Action =
  | 'log'
  | 'interrupt'
  | 'restart'
  | 'extend'
  | 'limit'
  | 'notify'
  | 'cancel'
  | 'deadline'
  | 'stack'
  | 'unpause'
  | 'history'
  | NextStep;

/** The actions that run cells. */
export const NEXT_STEPS = [
  'continue',
  'longer',
  'rest',
  'top',
  'swap',
  'outdated'
] as const;
export type NextStep = (typeof NEXT_STEPS)[number];

/** What a marker's text depends on, apart from the execution itself. */
export interface IMarkerContext {
  /** The server's clock, in milliseconds. */
  now: number;
  /** Its place among the cells that wait for its kernel, from 1. */
  position: number | null;
  /** Its kernel's use of one core, in percent. */
  cpu: number | null;
  /** Whether its kernel has yet to start, as while it waits for a place on a cluster. */
  awaitsKernel: boolean;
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
  isQueuePaused: boolean;
  outdated: Outdated;
  isStackOpen: boolean;
  /** The seconds that its cell's next run would get, 0 for no limit, or null if the server decides. */
  nextTimeout: number | null;
  /** Its cell's own deadline, in words, or empty. */
  ownDeadline: string;
}

export interface IDescription {
  /** The state and cause of a death or a timeout, shown before all else. Otherwise empty. */
  headline: string;
  summary: string;
  /** Something that needs the user's attention. */
  warning: string;
  fraction: number | null;
  /** The reason for its end, or else what it is doing. May be cut short. */
  detail: string;
  actions: Action[];
}

const ordinals = new Intl.PluralRules('en', { type: 'ordinal' });

function inLine(position: number, trans: TranslationBundle): string {
  switch (ordinals.select(position)) {
    case 'one':
      return trans.__('%1st in line', position);
    case 'two':
      return trans.__('%1nd in line', position);
    case 'few':
      return trans.__('%1rd in line', position);
    default:
      return trans.__('%1th in line', position);
  }
}

function join(...parts: unknown[]): string {
  return parts.filter(Boolean).join(' · ');
}

function quietText(
  { last_output_at, started_at }: IExecution,
  { now, cpu }: IMarkerContext,
  trans: TranslationBundle
): string | null {
  const quiet = (now - Date.parse(last_output_at ?? started_at ?? '')) / 1000;
  if (!(quiet >= QUIET_AFTER)) {
    return null;
  }
  return join(
    trans.__('no output for %1', formatDuration(quiet)),
    cpu !== null &&
      (cpu < IDLE_CPU
        ? trans.__('CPU idle')
        : trans.__('CPU %1', `${Math.round(cpu)}%`))
  );
}

/** Removes the leading "Interrupted" from a cause, since the marker's state already says so. */
function withoutState(cause: string | null): string | undefined {
  return cause?.replace(
    /^(?:Interrupted|The kernel was interrupted)(?: |$)/,
    ''
  );
}

function isBadNews(state: ExecutionState): boolean {
  return state === 'died' || state === 'timeout';
}

function memoryWarning(
  { memory_forecast: forecast }: IExecution,
  trans: TranslationBundle
): string | null {
  if (!forecast) {
    return null;
  }
  const limit = formatMemory(forecast.limit);
  return forecast.eta
    ? trans.__(
        'memory reaches %1 in about %2',
        limit,
        formatDuration(forecast.eta)
      )
    : trans.__('memory is over the limit of %1', limit);
}

function actionsOf(execution: IExecution, context: IMarkerContext): Action[] {
  const { state, omitted, unresponsive, timeout } = execution;
  const { link, inNotebook, stoppingFor, lostVariables } = context;
  const canRun = inNotebook && !context.isHidden;
  const reachable = isActive(state) && link !== 'offline';
  const isStopping = execution.stopping || unresponsive;
  const isSlow = unresponsive || stoppingFor >= SLOW_STOP;
  const { canContinue, hasSkipped, outdated } = context;
  const isTimeout = state === 'timeout' && timeout && !lostVariables;
  const needsLonger =
    isTimeout && longerTimeout(execution, context) !== context.nextTimeout;
  // With nothing skipped it would be a plain Run, so it then only stands in for another button.
  const continues =
    canContinue &&
    (hasSkipped ||
      state === 'skipped' ||
      (isTimeout && !needsLonger) ||
      (state === 'died' && context.isAtTop));
  const isQueued = state === 'queued' && link === 'online';
  // Its warning needs the room.
  const needsMending =
    isQueued && (outdated === 'edited' || execution.syntax_error);
  const mayAdjust = reachable && !isStopping && !needsMending;
  const offered: Record<Action, unknown> = {
    continue: canRun && continues,
    longer: canRun && needsLonger,
    rest: canRun && wasCutOff(state) && hasSkipped && !lostVariables,
    top:
      canRun &&
      isBadNews(state) &&
      (state === 'died' || lostVariables) &&
      !(continues && context.isAtTop),
    swap: canRun && isQueued && outdated === 'edited',
    outdated: canRun && state === 'done' && outdated,
    unpause: isQueued && context.isQueuePaused && context.position === 1,
    stack:
      link === 'online' &&
      !context.isHidden &&
      (execution.line || state === 'died' || context.isStackOpen),
    log: omitted && link === 'online' && execution.shortened,
    interrupt: reachable && isSlow,
    restart: reachable && isSlow,
    history: canRun && link === 'online' && !isActive(state),
    notify: mayAdjust && link === 'online',
    extend: mayAdjust && timeout,
    limit: mayAdjust && !timeout,
    cancel:
      reachable && !isStopping && (state !== 'queued' || link === 'online'),
    deadline: !isActive(state) && inNotebook
  };
  return (Object.keys(offered) as Action[]).filter(action => offered[action]);
}

export function describe(
  execution: IExecution,
  context: IMarkerContext,
  trans: TranslationBundle
): IDescription {
  const { state, timeout, ended_at, omitted, cause, notice } = execution;
  const { now, position, link, laterRuns } = context;
  const active = isActive(state);
  const offline = active && link === 'offline';
  const seconds = elapsed(execution, now);
  const progress = progressOf(execution, now);
  const isRunning = state === 'running';
  const word = executionWord(execution, trans);
  const headline = isBadNews(state) && cause ? `${word}: ${cause}` : '';
  const peak = execution.profile?.peak_memory;
  const { outdated } = context;
  const isQueued = state === 'queued';
  return {
    headline,
    summary: join(
      !headline && word,
      context.isHidden && trans.__('in a hidden cell'),
      isQueued && position && inLine(position, trans),
      isQueued && context.awaitsKernel && trans.__('waiting for the kernel'),
      active &&
        context.isQueuePaused &&
        (isQueued
          ? trans.__('queue paused')
          : trans.__('queue pauses after this')),
      ended_at && formatTime(ended_at, now),
      seconds !== null &&
        formatDuration(active ? Math.floor(seconds) : seconds),
      peak && trans.__('peak memory %1', formatMemory(peak)),
      active && timeout && trans.__('limit %1', formatDuration(timeout)),
      !active && state !== 'timeout' && context.ownDeadline,
      execution.paused && trans.__('paused at a breakpoint'),
      laterRuns &&
        trans._n('another run waits', '%1 more runs wait', laterRuns),
      context.lacksOutput &&
        execution.last_output_at &&
        link !== 'local' &&
        trans.__('output is in the panel'),
      context.lostVariables && trans.__('variables are gone'),
      outdated === 'edited'
        ? !isQueued &&
            (active
              ? trans.__('edited since it started')
              : trans.__('edited since it ran'))
        : outdated && inputText(outdated, trans),
      omitted && trans.__('%1 of output left out', formatSize(omitted))
    ),
    warning: join(
      offline && trans.__('offline, reconnecting'),
      isQueued &&
        outdated === 'edited' &&
        trans.__('edited: the old code will run'),
      syntaxText(execution, trans),
      active &&
        execution.unresponsive &&
        trans.__('not responding to interrupt'),
      active && memoryWarning(execution, trans),
      notice
    ),
    fraction: progress?.fraction ?? null,
    detail: active
      ? join(
          progress && progressText(progress, trans),
          isRunning &&
            !offline &&
            !execution.paused &&
            quietText(execution, context, trans),
          execution.prompt?.text.trim(),
          // Beside a bar, the last line is mostly that bar again.
          isRunning &&
            !context.lacksOutput &&
            (progress?.fraction ?? null) === null &&
            execution.last_line
        )
      : join(!headline && cause !== notice && withoutState(cause)),
    actions: actionsOf(execution, context)
  };
}

export function tooltip(
  execution: IExecution,
  trans: TranslationBundle
): string {
  const { queued_at, started_at, ended_at, deadline_at, cause, notice } =
    execution;
  const lines = [
    trans.__('Queued: %1', formatDateTime(queued_at)),
    started_at && trans.__('Started: %1', formatDateTime(started_at)),
    ended_at && trans.__('Ended: %1', formatDateTime(ended_at)),
    deadline_at && trans.__('Deadline: %1', formatDateTime(deadline_at)),
    ...new Set([cause, notice])
  ];
  return lines.filter(Boolean).join('\n');
}

/**
 * Returns the seconds for another try of a cell that timed out, or 0 for no limit: the
 * deadline that the cell has been given since, if that is longer, or else twice the last.
 * It is never more than the server allows.
 */
export function longerTimeout(
  { timeout, max_timeout: cap }: IExecution,
  { nextTimeout: next }: Pick<IMarkerContext, 'nextTimeout'>
): number {
  const wanted =
    next !== null && (!next || next > timeout!) ? next : 2 * timeout!;
  return cap ? Math.min(wanted || cap, cap) : wanted;
}

export function actionLabel(
  action: Action,
  execution: IExecution,
  context: IMarkerContext,
  trans: TranslationBundle
): string {
  switch (action) {
    case 'stack':
      return isActive(execution.state) && execution.line
        ? trans.__('At line %1', execution.line)
        : trans.__('Stack');
    case 'continue':
      return trans.__('Continue from here');
    case 'swap':
      return trans.__('Use the new code');
    case 'outdated':
      return trans.__('Run outdated cells');
    case 'unpause':
      return trans.__('Unpause');
    case 'history':
      return trans.__('History');
    case 'rest':
      return trans.__('Run the rest');
    case 'longer': {
      const timeout = longerTimeout(execution, context);
      return timeout
        ? trans.__('Run again with %1', formatDuration(timeout))
        : trans.__('Run again with no deadline');
    }
    case 'notify':
      return trans.__('Tell me when this ends');
    case 'top':
      return trans.__('Run again from the top');
    case 'log':
      return trans.__('Open full log');
    case 'interrupt':
      return trans.__('Interrupt again');
    case 'restart':
      return trans.__('Restart');
    case 'extend':
      return trans.__('Extend');
    case 'limit':
    case 'deadline':
      return trans.__('Set deadline');
    case 'cancel':
      return trans.__('Cancel');
  }
}
