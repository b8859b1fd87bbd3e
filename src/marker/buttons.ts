/** Which buttons a marker has, and what they say. */
import type { TranslationBundle } from '@jupyterlab/translation';
import { elapsed, formatDuration } from '../model/format';
import {
  type IExecution,
  isActive,
  isBadNews,
  wasCutOff
} from '../model/types';
import type { IMarkerContext } from './context';

/** Seconds that a cell gets to stop before its marker offers more. */
const SLOW_STOP = 2;
/** Seconds that a cell must have run before its marker offers its variables. */
const LONG_ENOUGH = 1;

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
  | 'variables'
  | 'guard'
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

/** Whether the memory of a running cell's kernel is nearly full, or is forecast to be. */
export function isShortOfMemory(
  execution: IExecution,
  { kernel }: IMarkerContext
): boolean {
  return (
    execution.state === 'running' &&
    !!(execution.memory_forecast || kernel?.memory_warning)
  );
}

export function actionsOf(
  execution: IExecution,
  context: IMarkerContext
): Action[] {
  const { state, omitted, unresponsive, timeout } = execution;
  const { kernel, link, inNotebook, stoppingFor, lostVariables } = context;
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
  const isShort = link === 'online' && isShortOfMemory(execution, context);
  const hasRunAWhile = (elapsed(execution, context.now) ?? 0) >= LONG_ENOUGH;
  // These warnings need the room.
  const needsMending =
    isQueued && (outdated === 'edited' || execution.syntax_error);
  const mayAdjust = reachable && !isStopping && !needsMending && !isShort;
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
    unpause: isQueued && kernel?.queue_paused && context.position === 1,
    guard: isShort && !isStopping,
    variables:
      link === 'online' &&
      !context.isHidden &&
      (context.areVariablesOpen || (kernel?.shows_variables && hasRunAWhile)),
    stack:
      link === 'online' &&
      !context.isHidden &&
      (execution.line || state === 'died' || context.isStackOpen),
    log: omitted && link === 'online' && execution.shortened,
    interrupt: reachable && isSlow,
    restart: reachable && isSlow,
    history: canRun && link === 'online' && !isActive(state),
    notify: mayAdjust && link === 'online',
    extend: reachable && !isStopping && !needsMending && timeout,
    limit: mayAdjust && !timeout,
    cancel:
      reachable && !isStopping && (state !== 'queued' || link === 'online'),
    deadline: !isActive(state) && inNotebook
  };
  return (Object.keys(offered) as Action[]).filter(action => offered[action]);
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
    case 'guard':
      return trans.__('Stop this cell before the limit');
    case 'variables':
      return isShortOfMemory(execution, context)
        ? trans.__('Largest variables')
        : trans.__('Variables');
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
