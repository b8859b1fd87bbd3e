/**
 * The tools that all of `compat/` uses. When JupyterLab lacks a part that Vigil
 * relies on, they name it in the panel and the console, and leave JupyterLab as it is.
 */
import { missingParts, partMissed } from './missing';

/** Returns `isPresent`. If it is false, reports `part`, once per page. */
export function expectPart(isPresent: boolean, part: string): boolean {
  if (!isPresent && !missingParts.has(part)) {
    missingParts.add(part);
    partMissed.emit();
    console.error(
      `Vigil relies on ${part}, which is missing or has changed in this version of Jupyter. ` +
        'Cells still run, but the feature that needs it is off. Please update Vigil, or report this.'
    );
  }
  return isPresent;
}

/** Returns whether `target` has all of the methods. `owner` is its name in the error. */
export function expectMethods<Target extends object>(
  target: Target,
  owner: string,
  ...names: (keyof Target & string)[]
): boolean {
  return names
    .map(name =>
      expectPart(typeof target[name] === 'function', `${owner}.${name}`)
    )
    .every(Boolean);
}

/** Replaces a method of one object with the result of `wrap`, which gets the bound original. */
export function wrapMethod<
  Target extends object,
  Name extends keyof Target & string
>(
  target: Target,
  owner: string,
  name: Name,
  wrap: (original: Target[Name]) => Target[Name]
): void {
  if (expectMethods(target, owner, name)) {
    const original = target[name] as (...args: unknown[]) => unknown;
    target[name] = wrap(original.bind(target) as Target[Name]);
  }
}
