import { Token } from '@lumino/coreutils';
import type { IExecution } from '../model/types';

/** What a person can do to a job, with or without the server half. A refusal rejects. */
export interface IVigilActions {
  /** Drops what is queued of the job, and interrupts what runs. */
  cancelJob(id: string): Promise<void>;
  cancelExecution(id: string): Promise<void>;
  /** `timeout` counts from the cell's start; 0 lifts the deadline. */
  setTimeout(id: string, timeout: number | string): Promise<void>;
  answer(id: string, value: string): Promise<void>;
  /** Progress that a cell reported itself. Where there is a server half, it hears first. */
  reportProgress(
    id: string,
    report: { done: number; total: number | null; label: string | null }
  ): void;
  /** Opens its notebook and scrolls to its cell. False if there is no such cell. */
  reveal(execution: IExecution): Promise<boolean>;
}

export const IVigilActions = new Token<IVigilActions>(
  'jupyterlab-vigil:IVigilActions'
);
