import { Token } from '@lumino/coreutils';
import type { Markers } from '../marker/markers';
import type { IVigilActions } from './actions';
import type { IServices } from './session';

/** What the plugins for notebooks, consoles and commands share. */
export interface IPage extends IServices {
  readonly markers: Markers;
  readonly actions: IVigilActions;
  /** Shows why an action failed. */
  report(error: unknown): void;
}

export const IPage = new Token<IPage>('jupyterlab-vigil:IPage');
