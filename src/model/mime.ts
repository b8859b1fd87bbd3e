import type { IOutput } from '@jupyterlab/nbformat';

export const WIDGET_VIEW = 'application/vnd.jupyter.widget-view+json';

/** Whether an output holds only images and plain text, and so can be trusted without running scripts. */
export function isPicture({ data }: IOutput): boolean {
  return Object.keys(data ?? {}).every(
    type => type === 'text/plain' || type.startsWith('image/')
  );
}
