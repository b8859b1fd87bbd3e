/**
 * Checks what the server sent before the page relies on it. Each function returns
 * its argument, or throws a `TypeError` that names the wrong field. Unknown fields,
 * states and types of message pass, so that an open page survives a server upgrade.
 */
import type {
  Change,
  IExecution,
  IJob,
  IKernel,
  IStatus
} from '../model/types';
import type { ISavedVariables } from '../model/variables';
import type { IHistoryPage } from '../tokens';
import type {
  ICardRecord,
  ICellRecord,
  IComparisonRecord,
  IOutdatedRecord,
  IOutputsRecord,
  IStackRecord,
  IValueRecord,
  IVariablesRecord,
  ServerMessage
} from './protocol';

/** Returns what is wrong with a value, such as `.id must be a string`, or null. */
type Check = (value: unknown) => string | null;
type Shape = Record<string, Check>;

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function ofType(type: 'string' | 'number' | 'boolean'): Check {
  return value => (typeof value === type ? null : ` must be a ${type}`);
}

/** Returns a check that also accepts null, and a missing field. */
function optional(check: Check): Check {
  return value => (value === null || value === undefined ? null : check(value));
}

function list(check: Check): Check {
  return value => {
    if (!Array.isArray(value)) {
      return ' must be a list';
    }
    const index = value.findIndex(item => check(item));
    return index < 0 ? null : `[${index}]${check(value[index])}`;
  };
}

function object(shape: Shape = {}): Check {
  const fields = Object.entries(shape);
  return value => {
    if (!isObject(value)) {
      return ' must be an object';
    }
    for (const [name, check] of fields) {
      const problem = check(value[name]);
      if (problem) {
        return `.${name}${problem}`;
      }
    }
    return null;
  };
}

/** Returns a check for an object whose shape depends on its field `tag`. */
function tagged(tag: string, shapes: Record<string, Shape>): Check {
  const checks = new Map<unknown, Check>(
    Object.entries(shapes).map(([name, shape]) => [name, object(shape)])
  );
  const unknown = object({ [tag]: text });
  return value =>
    ((isObject(value) && checks.get(value[tag])) || unknown)(value);
}

const text = ofType('string');
const number = ofType('number');
const flag = ofType('boolean');
const maybeText = optional(text);
const maybeNumber = optional(number);

// Values that the server only relays from a kernel or a client, such as a cell's
// count, go unchecked: one odd kernel must not hide every job.
const execution: Shape = {
  id: text,
  job_id: text,
  request_id: text,
  title: text,
  state: text,
  queued_at: text,
  code: maybeText,
  started_at: maybeText,
  ended_at: maybeText,
  deadline_at: maybeText,
  timeout: maybeNumber,
  cause: maybeText,
  notice: maybeText,
  last_line: maybeText,
  progress: optional(
    object({ fraction: maybeNumber, label: maybeText, eta: maybeNumber })
  ),
  prompt: optional(object({ text, id: maybeText })),
  notify: optional(flag),
  place: maybeNumber,
  syntax_error: optional(object({ line: maybeNumber, message: text })),
  revision: number
};
const jobSummary: Shape = {
  id: text,
  kernel_id: text,
  state: text,
  created_at: text,
  path: maybeText,
  ended_at: maybeText,
  eta: maybeNumber,
  notice: maybeText
};
const job = object({ ...jobSummary, executions: list(object(execution)) });
const missing = list(object({ name: text, reason: text }));
const kernel = object({
  id: text,
  name: text,
  state: text,
  alive: flag,
  paths: list(maybeText),
  sessions: list(object()),
  samples: list(object({ cpu: maybeNumber, memory: maybeNumber })),
  started_at: maybeText,
  cause: maybeText,
  pid: maybeNumber,
  memory: maybeNumber,
  memory_limit: maybeNumber,
  variables: optional(
    object({
      snapshots: list(text),
      restored_spans: list(list(text)),
      outcome: optional(object({ missing }))
    })
  ),
  processes: optional(
    list(object({ pid: number, command: text, cpu: number, memory: number }))
  ),
  cpu: maybeNumber
});
const gpus = list(object({ index: number, name: text }));
const status = object({
  gpus: optional(gpus),
  kernels: list(kernel),
  jobs: list(job),
  notices: list(text),
  now: text
});
const cellRecord = object({ ...execution, code: text, restore: flag });
const output = object({ output_type: text });
const outputChange = tagged('op', {
  add: { output },
  set: { index: number, output },
  remove: { index: number },
  append: { index: number, text },
  redraw: { index: number, text }
});
const cellEdit = tagged('op', {
  insert: { index: number, cell: object({ cell_type: text }) },
  set: { index: number, source: text, cell_type: text },
  delete: { index: number },
  clear: { indices: list(number) }
});
const seq = number;
const streamMessage = tagged('type', {
  snapshot: { seq, status },
  job: { seq, job: object(jobSummary) },
  execution: { seq, execution: object(execution) },
  kernel: { seq, kernel },
  kernel_removed: { seq, kernel_id: text },
  heartbeat: { seq, job_id: text, execution_id: text, text },
  gpus: { seq, gpus },
  notices: { seq, notices: list(text) },
  card: { seq, job_id: text, card_id: text, revision: number },
  jobs_deleted: { seq, job_ids: list(text) },
  history_cleared: { seq },
  variables_changed: { seq },
  ping: { now: text, interval: number },
  opened: {
    doc: text,
    ref: number,
    executions: list(cellRecord),
    adopt: maybeText,
    lacks_widgets: optional(flag)
  },
  claim: { doc: text, execution: cellRecord },
  written: { doc: text },
  edit: { doc: text, edit: cellEdit, bases: list(maybeText), hash: maybeText },
  outputs: {
    id: text,
    revision: number,
    reset: flag,
    changes: list(outputChange)
  }
} satisfies Record<(Change | ServerMessage)['type'], Shape>);
const card = object({
  id: text,
  name: text,
  revision: number,
  props: object(),
  history: object(),
  buffers: list(text)
});

function validator<Valid>(
  name: string,
  check: Check
): (value: unknown) => Valid {
  return value => {
    const problem = check(value);
    if (problem) {
      throw new TypeError(`The server sent malformed data: ${name}${problem}.`);
    }
    return value as Valid;
  };
}

export const validateStatus = validator<IStatus>('status', status);
export const validateJob = validator<IJob>('job', job);
export const validateHistoryPage = validator<IHistoryPage>(
  'history',
  object({ jobs: list(job), next: maybeText })
);
export const validateOutputs = validator<IOutputsRecord>(
  'answer',
  object({
    outputs: list(output),
    trusted: flag,
    first: maybeNumber,
    widgets: optional(
      object({ kernel_id: text, live: list(text), summaries: object() })
    )
  })
);
const frames = list(object({ file: text, line: number, function: text }));
export const validateStack = validator<IStackRecord>(
  'answer',
  object({
    frames,
    threads: list(object({ name: text, frames })),
    exact: flag,
    last_words: maybeText
  })
);
const variables = list(
  object({
    name: text,
    label: maybeText,
    type: text,
    size: number,
    summary: text
  })
);
export const validateVariables = validator<IVariablesRecord>(
  'answer',
  object({ variables, omitted: number })
);
export const validateValue = validator<IValueRecord>(
  'answer',
  object({ text, members: variables, omitted: number })
);
export const validateOutdated = validator<{
  outdated: Partial<Record<string, IOutdatedRecord>>;
}>('answer', object({ outdated: object() }));
export const validateRuns = validator<{ executions: ICellRecord[] }>(
  'answer',
  object({ executions: list(object({ ...execution, code: text })) })
);
const rows = list(list(maybeText));
export const validateComparison = validator<IComparisonRecord>(
  'answer',
  object({ rows, upstream: list(object({ names: list(text), rows })) })
);
export const validateKernel = validator<IKernel>('kernel', kernel);
export const validateSavedVariables = validator<ISavedVariables>(
  'answer',
  object({
    snapshots: list(object({ id: text, path: text, saved_at: text, missing })),
    consent_for: list(text)
  })
);
export const validateRestore = validator<{
  kernel: IKernel;
  uncovered: IExecution[];
}>('answer', object({ kernel, uncovered: list(object(execution)) }));
export const validateCards = validator<{ cards: ICardRecord[] }>(
  'answer',
  object({ cards: list(card) })
);
export const validateStreamMessage = validator<Change | ServerMessage>(
  'message',
  streamMessage
);
