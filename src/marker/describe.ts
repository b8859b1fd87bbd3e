/** Works out what a marker shows, without touching the DOM. */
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
  type IExecution,
  type IKernel,
  isActive,
  isBadNews
} from '../model/types';
import { type Action, actionsOf, isShortOfMemory } from './buttons';
import type { IMarkerContext } from './context';
import { inputText } from './outdated';

/** Seconds without output after which a marker says so. */
const QUIET_AFTER = 10;
/** Percent of one core below which a kernel is not computing. */
const IDLE_CPU = 2;
/** The same, of a GPU. */
const IDLE_GPU = 2;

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

/** Says how hard a kernel works. One that keeps a GPU busy is never called idle. */
function loadText(
  { cpu, gpu_memory, gpu_utilization }: IKernel,
  trans: TranslationBundle
): string {
  const gpu = `${gpu_utilization}%`;
  const usesGpu = (gpu_utilization ?? 0) >= IDLE_GPU;
  const isIdle = cpu !== null && cpu < IDLE_CPU;
  return join(
    usesGpu &&
      (gpu_memory === null
        ? trans.__('GPU %1 (all processes)', gpu)
        : trans.__('GPU %1', gpu)),
    isIdle && !usesGpu && trans.__('CPU idle'),
    cpu !== null && !isIdle && trans.__('CPU %1', `${Math.round(cpu)}%`)
  );
}

function quietText(
  { last_output_at, started_at }: IExecution,
  { now, kernel }: IMarkerContext,
  trans: TranslationBundle
): string | null {
  const quiet = (now - Date.parse(last_output_at ?? started_at ?? '')) / 1000;
  if (!(quiet >= QUIET_AFTER)) {
    return null;
  }
  return join(
    trans.__('no output for %1', formatDuration(quiet)),
    kernel && loadText(kernel, trans)
  );
}

/** Removes the leading "Interrupted" from a cause, since the marker's state already says so. */
function withoutState(cause: string | null): string | undefined {
  return cause?.replace(
    /^(?:Interrupted|The kernel was interrupted)(?: |$)/,
    ''
  );
}

function memoryWarning(
  execution: IExecution,
  context: IMarkerContext,
  trans: TranslationBundle
): string | null {
  const forecast = execution.memory_forecast;
  if (!forecast) {
    return isShortOfMemory(execution, context)
      ? trans.__('memory is nearly full')
      : null;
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

export function describe(
  execution: IExecution,
  context: IMarkerContext,
  trans: TranslationBundle
): IDescription {
  const { state, timeout, ended_at, omitted, cause, notice } = execution;
  const { kernel, now, position, link, laterRuns } = context;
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
      isQueued &&
        /starting/.test(kernel?.state ?? '') &&
        trans.__('waiting for the kernel'),
      active &&
        kernel?.queue_paused &&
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
      active && memoryWarning(execution, context, trans),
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
