/** Names that tell notebooks, consoles and runs apart. */
import { PathExt } from '@jupyterlab/coreutils';
import type { TranslationBundle } from '@jupyterlab/translation';
import type { IJobSummary } from './types';

/** The path that JupyterLab makes up for a console: its number, then a UUID. */
const CONSOLE = /^console-(\d+)-[0-9a-f-]{32,36}$/;

/** Returns a notebook's file name, or a console's name as its tab has it. */
export function documentName(path: string, trans: TranslationBundle): string {
  const name = PathExt.basename(path);
  const number = CONSOLE.exec(name)?.[1];
  return number ? trans.__('Console %1', number) : name;
}

/** Returns the name with its whole folder. */
export function fullName(path: string, trans: TranslationBundle): string {
  return PathExt.join(PathExt.dirname(path), documentName(path, trans));
}

/** Returns the name with as much of its folder as sets it apart from `others`. */
export function shortName(
  path: string,
  others: readonly string[],
  trans: TranslationBundle
): string {
  const parts = fullName(path, trans).split('/');
  const siblings = others
    .filter(other => other !== path)
    .map(other => `/${fullName(other, trans)}`);
  const names = parts.map((_, at) => parts.slice(-at - 1).join('/'));
  return (
    names.find(
      name => !siblings.some(sibling => sibling.endsWith(`/${name}`))
    ) ?? names.at(-1)!
  );
}

/** Returns the names of the parameters in which `others` of the same notebook differ from it. */
export function varyingParameters(
  job: IJobSummary,
  others: readonly IJobSummary[]
): string[] {
  const siblings = others.filter(
    each => each.path === job.path && Object.keys(each.parameters ?? {}).length
  );
  return Object.entries(job.parameters ?? {})
    .filter(([name, value]) =>
      siblings.some(
        each => JSON.stringify(each.parameters![name]) !== JSON.stringify(value)
      )
    )
    .map(([name]) => name);
}

/** Returns each parameter as `name = value`, with those named in `first` ahead of the rest. */
export function parameterPairs(
  job: IJobSummary,
  first: readonly string[] = []
): string[] {
  const values = job.parameters ?? {};
  return [...new Set([...first, ...Object.keys(values)])].map(
    name => `${name} = ${JSON.stringify(values[name])}`
  );
}

/** Names a job in a sentence, such as `models/train.ipynb (rate = 0.1)`. */
export function jobLabel(
  job: IJobSummary,
  others: readonly IJobSummary[],
  trans: TranslationBundle
): string {
  const name = job.path ? fullName(job.path, trans) : trans.__('No notebook');
  const pairs = parameterPairs(job, varyingParameters(job, others));
  return pairs.length ? `${name} (${pairs.join(', ')})` : name;
}
