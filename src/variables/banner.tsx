import type { NotebookPanel } from '@jupyterlab/notebook';
import type { TranslationBundle } from '@jupyterlab/translation';
import { ReactWidget } from '@jupyterlab/ui-components';
import React from 'react';
import type { IKernelVariables } from '../model/types';
import {
  activityText,
  type ISnapshot,
  missingText,
  outcomeText,
  snapshotText
} from '../model/variables';
import { ClickGuard } from '../shared/clicks';
import { attempt } from '../shared/dialogs';

/** What the banner shows, most urgent first. */
export type BannerContent =
  | { activity: NonNullable<IKernelVariables['activity']> }
  | { outcome: NonNullable<IKernelVariables['outcome']> }
  | { offer: ISnapshot; now: number };

export interface IBannerActions {
  cancel(): Promise<void>;
  restore(snapshot: ISnapshot, goesOn: boolean): Promise<void>;
  dismiss(): Promise<void>;
}

function Choice(props: {
  label: string;
  isMain?: boolean;
  run(): Promise<void>;
}): JSX.Element {
  const [guard] = React.useState(() => new ClickGuard());
  return (
    <button
      className={`jp-mod-styled jp-mod-${props.isMain ? 'accept' : 'reject'}`}
      onPointerOver={event => guard.onEnter(event)}
      onPointerMove={() => guard.onMove()}
      onClick={event =>
        guard.isMeant(event) && void attempt(props.label, props.run)
      }
    >
      {props.label}
    </button>
  );
}

/** The line above a notebook's cells that offers saved variables back, and follows that. */
export class VariablesBanner extends ReactWidget {
  constructor(
    panel: NotebookPanel,
    private _content: BannerContent,
    private _actions: IBannerActions,
    private _trans: TranslationBundle
  ) {
    super();
    this.addClass('jp-Vigil-banner');
    this.addClass('jp-Vigil-variables');
    this.node.setAttribute('role', 'status');
    panel.contentHeader.addWidget(this);
  }

  set content(content: BannerContent) {
    this._content = content;
    this.update();
  }

  protected render(): JSX.Element {
    const [content, actions, trans] = [
      this._content,
      this._actions,
      this._trans
    ];
    if ('activity' in content) {
      const { activity } = content;
      return (
        <React.Fragment key="activity">
          <span>{activityText(activity, trans)}</span>
          <code />
          <progress
            aria-label={trans.__('Progress')}
            value={activity.fraction ?? undefined}
          />
          <Choice label={trans.__('Cancel')} run={actions.cancel} />
        </React.Fragment>
      );
    }
    const { missing } = 'offer' in content ? content.offer : content.outcome;
    const lines = missing.map(each => missingText(each, trans));
    const names = missing.map(({ name }) => name).join(', ');
    const shown = 'offer' in content ? names : lines.join(' · ');
    const without = (
      <code title={lines.join('\n')}>
        {lines.length > 0 && trans.__('Without %1', shown)}
      </code>
    );
    const dismiss = (
      <Choice label={trans.__('Dismiss')} run={actions.dismiss} />
    );
    if ('outcome' in content) {
      return (
        <React.Fragment key="outcome">
          <span>{outcomeText(content.outcome, trans)}</span>
          {without}
          {dismiss}
        </React.Fragment>
      );
    }
    const { offer, now } = content;
    const what = snapshotText(offer, now, trans);
    const goesOn = !!offer.uncovered;
    return (
      <React.Fragment key="offer">
        <Choice
          isMain
          label={
            goesOn
              ? trans.__('Restore %1 and continue', what)
              : trans.__('Restore %1', what)
          }
          run={() => actions.restore(offer, goesOn)}
        />
        {without}
        {goesOn && (
          <Choice
            label={trans.__('Only restore')}
            run={() => actions.restore(offer, false)}
          />
        )}
        {dismiss}
      </React.Fragment>
    );
  }
}
