import type { ISessionContext } from '@jupyterlab/apputils';
import { UUID } from '@lumino/coreutils';

/** Groups the requests of one submit. Run All sends them all in one tick. */
export class JobIds {
  constructor(context: ISessionContext) {
    // Cells that find no kernel wait for one, and then go on in a later tick.
    const startKernel = context.startKernel.bind(context);
    context.startKernel = () => {
      const started = startKernel();
      const release = this._hold();
      const releaseAfterCells = (): void => void window.setTimeout(release);
      started.then(releaseAfterCells, releaseAfterCells);
      return started;
    };
  }

  /** The job of a request that is sent now. */
  current(): string {
    queueMicrotask(this._hold());
    return (this._id ??= UUID.uuid4());
  }

  private _hold(): () => void {
    this._holds++;
    return () => {
      if (--this._holds === 0) {
        this._id = null;
      }
    };
  }

  private _holds = 0;
  private _id: string | null = null;
}
