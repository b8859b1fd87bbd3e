/** The parts of JupyterLab that a patch needs, and that this version lacks. */
import { Signal } from '@lumino/signaling';

export const missingParts = new Set<string>();
/** Emitted when a part is added to `missingParts`. */
export const partMissed = new Signal<object, void>(missingParts);
