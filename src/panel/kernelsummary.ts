/** What a kernel's row says of it: its name, and the job that it runs or that last failed on it. */
import type { TranslationBundle } from '@jupyterlab/translation';
import { hasFailed, isUnderWay } from '../model/job';
import {
  fullName,
  parameterPairs,
  shortName,
  varyingParameters
} from '../model/names';
import { type IJob, type IKernel, isActive } from '../model/types';

export interface IKernelSummary {
  /** Its notebooks and consoles, with as much of their folders as sets them apart. */
  readonly name: string;
  /** The same with whole folders and parameters, for dialogs and tooltips. */
  readonly label: string;
  /** The parameters of its latest job. Those that differ from other kernels' come first. */
  readonly parameters: string;
  /** Its active job, or else its last one if that failed. */
  readonly job: IJob | null;
}

/** Summarises each kernel, given `jobs` newest first. One with no document is named by `specName`. */
export function describeKernels(
  kernels: readonly IKernel[],
  jobs: readonly IJob[],
  specName: (name: string) => string,
  trans: TranslationBundle
): IKernelSummary[] {
  const latest = kernels.map(kernel => latestJob(kernel, jobs));
  const runs = latest.filter(job => job !== undefined);
  const paths = kernels.map((kernel, at) => pathsOf(kernel, latest[at]));
  const all = paths.flat();
  const summaries = kernels.map((kernel, at): IKernelSummary => {
    const job = latest[at];
    const named = (name: (path: string) => string): string =>
      paths[at].map(name).join(', ') || specName(kernel.name);
    const parameters = job
      ? parameterPairs(job, varyingParameters(job, runs)).join(', ')
      : '';
    const label = named(path => fullName(path, trans));
    return {
      name: named(path => shortName(path, all, trans)),
      label: parameters ? `${label} (${parameters})` : label,
      parameters,
      job: job && (isActive(job.state) || hasFailed(job)) ? job : null
    };
  });
  // Kernels that nothing else tells apart get the start of their id.
  return summaries.map((each, at) => {
    const id = kernels[at].id.slice(0, 4);
    return summaries.filter(other => other.label === each.label).length > 1
      ? { ...each, name: `${each.name} ${id}`, label: `${each.label} ${id}` }
      : each;
  });
}

function latestJob(kernel: IKernel, jobs: readonly IJob[]): IJob | undefined {
  const own = jobs.filter(
    job => job.kernel_id === kernel.id && job.state !== 'skipped'
  );
  return (
    own.find(isUnderWay) ?? own.findLast(job => isActive(job.state)) ?? own[0]
  );
}

/** Returns a kernel's paths. One that was started for a single run has no session, so its job's is used. */
function pathsOf(kernel: IKernel, job: IJob | undefined): readonly string[] {
  const known = kernel.sessions.length
    ? kernel.sessions.map(session => session.path)
    : kernel.paths;
  return known.length || !job?.path ? known : [job.path];
}
