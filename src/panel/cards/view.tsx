import React, { useState } from 'react';
import type { ICard } from '../../server/backend';
import { messageOf } from '../../shared/errors';
import { Boundary, Message } from '../../shared/parts';
import { useFetched, useServices } from '../services';

function Card({ jobId, card }: { jobId: string; card: ICard }): JSX.Element {
  const { backend, cards, trans } = useServices();
  const [unsent, setUnsent] = useState<string | null>(null);
  const Component = cards.get(card.name);
  return (
    <div className="jp-Vigil-card" data-name={card.name}>
      {Component ? (
        <Boundary
          resetKey={card.revision}
          describe={reason =>
            trans.__('The card "%1" failed: %2', card.name, reason)
          }
        >
          <Component
            props={card.props}
            history={card.history}
            buffers={card.buffers}
            send={event =>
              void backend.sendCardEvent(jobId, card.id, event).then(
                () => setUnsent(null),
                error => setUnsent(messageOf(error))
              )
            }
          />
        </Boundary>
      ) : (
        <Message kind="warning">
          {trans.__(
            'No card is named "%1". There are: %2.',
            card.name,
            cards.names.join(', ')
          )}
        </Message>
      )}
      {unsent && (
        <Message kind="error">
          {trans.__('The event was not sent: %1', unsent)}
        </Message>
      )}
    </div>
  );
}

export function Cards({ jobId }: { jobId: string }): JSX.Element {
  const { backend, trans, activity } = useServices();
  const { value, error } = useFetched(
    () => backend.cards(jobId),
    activity.cardRevision(jobId)
  );
  return (
    <>
      {value?.map(card => (
        <Card key={card.id} jobId={jobId} card={card} />
      ))}
      {error && (
        <Message kind="error">
          {trans.__('Could not load the cards: %1', error)}
        </Message>
      )}
    </>
  );
}
