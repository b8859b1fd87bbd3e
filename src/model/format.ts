/** How Vigil words states, times and sizes, the same in every view. */
import type { TranslationBundle } from '@jupyterlab/translation';
import { isAmbiguous } from './duration';
import {
  type ExecutionState,
  type IExecution,
  type IProgress,
  isActive
} from './types';

export function stateWord(
  state: ExecutionState,
  trans: TranslationBundle
): string {
  switch (state) {
    case 'queued':
      return trans.__('Queued');
    case 'running':
      return trans.__('Running');
    case 'input':
      return trans.__('Waiting for input');
    case 'done':
      return trans.__('Done');
    case 'error':
      return trans.__('Error');
    case 'timeout':
      return trans.__('Timed out');
    case 'interrupted':
      return trans.__('Interrupted');
    case 'died':
      return trans.__('Kernel died');
    case 'skipped':
      return trans.__('Skipped');
    case 'lost':
      return trans.__('Lost');
  }
}

/** Returns the word for its state, or "Stopping…" between an interrupt and its end. */
export function executionWord(
  { state, stopping }: Pick<IExecution, 'state' | 'stopping'>,
  trans: TranslationBundle
): string {
  return stopping && isActive(state)
    ? trans.__('Stopping…')
    : stateWord(state, trans);
}

const UNITS = [
  ['d', 86400],
  ['h', 3600],
  ['m', 60],
  ['s', 1]
] as const;

/** Formats seconds in two units at most: `12ms`, `1.5s`, `42s`, `1m 12s`, `10m`, `2h 5m`. */
export function formatDuration(seconds: number): string {
  if (seconds < 0.9995) {
    const milliseconds = Math.round(seconds * 1000);
    return milliseconds > 0 ? `${milliseconds}ms` : '0s';
  }
  if (seconds < 10) {
    return `${Number(seconds.toFixed(1))}s`;
  }
  const first = UNITS.findIndex(([, size]) => seconds >= size);
  let rest = seconds;
  return UNITS.slice(first, first + 2)
    .flatMap(([unit, size]) => {
      const count = Math.floor(rest / size);
      rest %= size;
      return count ? [`${count}${unit}`] : [];
    })
    .join(' ');
}

/** Returns the seconds from its start to its end or to `now` (in ms), or null if it never started. */
export function elapsed(execution: IExecution, now: number): number | null {
  const { started_at, ended_at } = execution;
  const end = ended_at ? Date.parse(ended_at) : now;
  return started_at ? Math.max(0, end - Date.parse(started_at)) / 1000 : null;
}

const CLOCK: Intl.DateTimeFormatOptions = {
  hour: '2-digit',
  minute: '2-digit',
  second: '2-digit',
  hourCycle: 'h23',
  timeZoneName: 'short'
};
const clock = new Intl.DateTimeFormat(undefined, CLOCK);
const calendar = new Intl.DateTimeFormat(undefined, {
  ...CLOCK,
  year: 'numeric',
  month: 'short',
  day: 'numeric'
});

/** Formats a time as `10:18:27 UTC` in the browser's zone, with the date unless it is today. */
export function formatTime(iso: string, now = Date.now()): string {
  const time = new Date(iso);
  const today = time.toDateString() === new Date(now).toDateString();
  return (today ? clock : calendar).format(time);
}

/** Formats a time as `Dec 21, 2026, 10:18:27 UTC`. */
export function formatDateTime(iso: string): string {
  return calendar.format(new Date(iso));
}

/** Formats bytes as `512 B`, `1.5 MB` or `120 GB`, in powers of `step`. */
export function formatSize(bytes: number, step = 1000): string {
  const units = ['B', 'kB', 'MB', 'GB', 'TB'];
  let size = bytes;
  while (size >= 999.5 && units.length > 1) {
    size /= step;
    units.shift();
  }
  return `${Number(size.toFixed(size < 10 ? 1 : 0))} ${units[0]}`;
}

/** Formats bytes in powers of 1024, so that a limit of `512M` reads as the admin wrote it. */
export function formatMemory(bytes: number): string {
  return formatSize(bytes, 1024);
}

/** Formats the known parts of progress, as in `45% · Epoch 3 · 1m 12s left`. Null if there are none. */
export function progressText(
  { fraction, label, eta, estimated }: IProgress,
  trans: TranslationBundle
): string | null {
  const left =
    eta === null ? null : formatDuration(Math.max(1, Math.round(eta)));
  const parts = [
    fraction !== null && !estimated && `${Math.floor(fraction * 100)}%`,
    label,
    left &&
      (estimated
        ? trans.__('about %1 left (estimate)', left)
        : trans.__('%1 left', left))
  ];
  return parts.filter(Boolean).join(' · ') || null;
}

/** Returns a running cell's own progress, else an estimate from an earlier run until that is overdue. */
export function progressOf(
  execution: IExecution,
  now: number
): IProgress | null {
  const { state, progress, estimate } = execution;
  if (state !== 'running') {
    return null;
  }
  if (progress && !progress.estimated) {
    return progress;
  }
  const eta = (estimate ?? 0) - (elapsed(execution, now) ?? 0);
  return eta >= 1
    ? { fraction: null, label: null, eta, estimated: true }
    : null;
}

/** Says why a queued cell will not compile. Empty for any other. */
export function syntaxText(
  { state, syntax_error: error }: IExecution,
  trans: TranslationBundle
): string {
  if (!error || state !== 'queued') {
    return '';
  }
  return error.line
    ? trans.__('syntax error in line %1: %2', error.line, error.message)
    : trans.__('syntax error: %1', error.message);
}

export function malformedDeadline(
  written: unknown,
  trans: TranslationBundle
): string {
  const quoted = JSON.stringify(written).slice(0, 80);
  return isAmbiguous(written)
    ? trans.__('%1 is ambiguous. Write it as in 1h30m or 1.5s.', quoted)
    : trans.__(
        '%1 is not a deadline. Use seconds, or text such as 90s, 10m or 1h30m.',
        quoted
      );
}
