/** Small pieces that the rows of the panel and of other views share. */
import {
  Button,
  caretDownIcon,
  caretRightIcon,
  type LabIcon
} from '@jupyterlab/ui-components';
import React, { type ReactNode, useRef, useState } from 'react';
import type { ExecutionState } from '../model/types';
import { ClickGuard } from './clicks';
import { attempt } from './dialogs';
import { messageOf } from './errors';
import { stateIcons } from './icons';

export function Icon({ icon }: { icon: LabIcon }): JSX.Element {
  return (
    <span className="jp-Vigil-glyph" aria-hidden="true">
      <icon.react tag="span" />
    </span>
  );
}

export function StateIcon({ state }: { state: ExecutionState }): JSX.Element {
  return (
    <span className="jp-Vigil-stateIcon" data-state={state}>
      <Icon icon={stateIcons[state] ?? stateIcons.lost} />
    </span>
  );
}

/** A button that shows its icon if it has one, and else its label. It runs once at a time. */
export function Action(props: {
  label: string;
  icon?: LabIcon;
  run: () => unknown;
}): JSX.Element {
  const { label, icon, run } = props;
  const [guard] = useState(() => new ClickGuard());
  const isRunning = useRef(false);
  const onClick = async (event: React.MouseEvent): Promise<void> => {
    if (guard.isMeant(event) && !isRunning.current) {
      isRunning.current = true;
      await attempt(label, run);
      isRunning.current = false;
    }
  };
  return (
    <Button
      minimal
      className={icon ? 'jp-Vigil-iconAction' : 'jp-Vigil-textAction'}
      type="button"
      title={icon && label}
      aria-label={icon && label}
      // React reports no `pointerenter` if the element that was under the pointer is gone.
      onPointerOver={event => guard.onEnter(event)}
      onPointerMove={() => guard.onMove()}
      onKeyDown={event =>
        event.repeat && event.key === 'Enter' && event.preventDefault()
      }
      onClick={event => void onClick(event)}
    >
      {icon ? <Icon icon={icon} /> : label}
    </Button>
  );
}

/** The part of a row that opens and closes it. */
export function Toggle(props: {
  open: boolean;
  setOpen: (open: boolean) => void;
  title?: string;
  children: ReactNode;
}): JSX.Element {
  const { open, setOpen } = props;
  return (
    <button
      type="button"
      className="jp-Vigil-toggle"
      aria-expanded={open}
      title={props.title}
      onClick={() => setOpen(!open)}
      onKeyDown={({ key }) => {
        if (key === 'ArrowLeft' || key === 'ArrowRight') {
          setOpen(key === 'ArrowRight');
        }
      }}
    >
      <Icon icon={open ? caretDownIcon : caretRightIcon} />
      {props.children}
    </button>
  );
}

/** Moves the focus between the rows of a list on Up, Down, Home and End. */
export function moveBetweenRows(event: React.KeyboardEvent): void {
  const rows = [
    ...event.currentTarget.querySelectorAll<HTMLElement>('.jp-Vigil-toggle')
  ];
  const index = rows.indexOf(event.target as HTMLElement);
  const targets: Record<string, number> = {
    ArrowUp: index - 1,
    ArrowDown: index + 1,
    Home: 0,
    End: rows.length - 1
  };
  if (index >= 0 && event.key in targets) {
    event.preventDefault();
    rows[targets[event.key]]?.focus();
  }
}

export function Message(props: {
  kind: 'hint' | 'info' | 'warning' | 'error';
  children: ReactNode;
}): JSX.Element {
  return (
    <div className="jp-Vigil-message" data-kind={props.kind}>
      {props.children}
    </div>
  );
}

/** Shows items on one line, with dots between. Empty ones are left out. */
export function InfoLine(props: {
  items: (string | null | false | undefined)[];
}): JSX.Element {
  return (
    <div className="jp-Vigil-facts">
      {props.items.filter(Boolean).map((item, n) => (
        <React.Fragment key={n}>
          {n > 0 && ' · '}
          <span>{item}</span>
        </React.Fragment>
      ))}
    </div>
  );
}

export function Meter(props: { fraction: number; label: string }): JSX.Element {
  const percent = Math.floor(100 * props.fraction);
  return (
    <div
      className="jp-Vigil-meter"
      role="progressbar"
      aria-label={props.label}
      aria-valuenow={percent}
    >
      <div style={{ width: `${percent}%` }} />
    </div>
  );
}

/** A box that the keyboard can scroll. */
export function Scroll(props: {
  label: string;
  children: ReactNode;
}): JSX.Element {
  return (
    <div
      className="jp-Vigil-scroll"
      tabIndex={0}
      role="group"
      aria-label={props.label}
    >
      {props.children}
    </div>
  );
}

interface IBoundaryProps {
  /** A value whose change makes it try to render the children again. */
  resetKey: unknown;
  describe(reason: string): string;
  children: ReactNode;
}

/** Shows a message in the place of children that throw. */
export class Boundary extends React.Component<IBoundaryProps> {
  static getDerivedStateFromError(error: unknown): { reason: string } {
    return { reason: messageOf(error) };
  }

  override state: { reason: string | null } = { reason: null };

  override componentDidUpdate(
    last: IBoundaryProps,
    lastState: Boundary['state']
  ): void {
    if (lastState.reason !== null && last.resetKey !== this.props.resetKey) {
      this.setState({ reason: null });
    }
  }

  override render(): ReactNode {
    const { reason } = this.state;
    return reason === null ? (
      this.props.children
    ) : (
      <Message kind="error">{this.props.describe(reason)}</Message>
    );
  }
}
