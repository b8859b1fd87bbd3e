import React from 'react';
import { missingParts } from '../compat/missing';
import { API_PATH } from '../server/restapi';
import { Message } from '../shared/parts';
import { useServices } from './services';

function Connection(): JSX.Element | null {
  const { stream, trans } = useServices();
  switch (stream.connection) {
    case 'online':
      return null;
    case 'connecting':
      return (
        <Message kind="info">{trans.__('Connecting to the server…')}</Message>
      );
    case 'offline':
      return (
        <Message kind="warning">
          {trans.__(
            'Offline: this is the last known state. Vigil reconnects by itself; if it does not, check your network and that the server is running.'
          )}
        </Message>
      );
    case 'blocked':
      return (
        <Message kind="warning">
          {trans.__(
            'The server answers, but something on the way, such as a proxy, refuses Vigil’s websocket. States come a little late, and a running cell’s output does not return after a reload. Ask the administrator to allow websockets for:'
          )}
          <code>{API_PATH}/events</code>
        </Message>
      );
    case 'forbidden':
      return (
        <Message kind="error">
          {trans.__(
            'You have no permission to see jobs on this server. Log in again and reload the page, or ask its administrator for the right to read kernels and contents.'
          )}
        </Message>
      );
    case 'missing':
      return stream.stepAsideReason ? (
        <Message kind="warning">{stream.stepAsideReason}</Message>
      ) : (
        <Message kind="info">
          {trans.__(
            "Vigil's server half is missing, so only this page's runs are watched, while it stays open. For history, outputs, CPU and memory, run this where the server is installed, then restart it:"
          )}
          <code>jupyter server extension enable jupyterlab_vigil</code>
        </Message>
      );
  }
}

/** Shows the notices for the whole panel: the state of the connection, and faults of either half. */
export function Notices(): JSX.Element {
  const { store, trans } = useServices();
  return (
    <div role="status">
      <Connection />
      {missingParts.size > 0 && (
        <Message kind="warning">
          {trans.__(
            'Part of Vigil is off, because it does not fit this version of Jupyter. Cells still run. Update Vigil, or report that this is missing:'
          )}
          <code>{[...missingParts].join(', ')}</code>
        </Message>
      )}
      {store.notices.map(notice => (
        <Message key={notice} kind="warning">
          {notice}
        </Message>
      ))}
    </div>
  );
}
