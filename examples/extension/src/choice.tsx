import type { ICardProps } from 'jupyterlab-vigil';
import React from 'react';

/** Shows `question` and a button for each of `options`, and sends back the choice. */
export function ChoiceCard({ props, send }: ICardProps): JSX.Element {
  const options = Array.isArray(props.options) ? props.options : [];
  return (
    <>
      <p>{String(props.question)}</p>
      {options.map(String).map(option => (
        <button key={option} onClick={() => send({ choice: option })}>
          {option}
        </button>
      ))}
    </>
  );
}
