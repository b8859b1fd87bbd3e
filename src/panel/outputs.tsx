import * as nbformat from '@jupyterlab/nbformat';
import { OutputArea, OutputAreaModel } from '@jupyterlab/outputarea';
import { RenderMimeRegistry } from '@jupyterlab/rendermime';
import { Widget } from '@lumino/widgets';
import React, { useLayoutEffect, useRef } from 'react';
import { WIDGET_VIEW } from '../model/mime';
import type { IExecution } from '../model/types';
import { Boundary, Message, Scroll } from './parts';
import { useFetched, useServices } from './services';

const MAX_OUTPUTS = 30;
const MAX_TEXT = 10_000;

/** The part of an output that suits a sidebar: of a long stream, its end. */
export function forPanel(output: nbformat.IOutput): nbformat.IOutput {
  if (nbformat.isStream(output)) {
    const text = [output.text].flat().join('');
    const tail = text.slice(-MAX_TEXT);
    return text.length > MAX_TEXT
      ? { ...output, text: `…\n${tail.slice(tail.indexOf('\n') + 1) || tail}` }
      : output;
  }
  if (nbformat.isDisplayData(output) || nbformat.isExecuteResult(output)) {
    const data = { ...output.data };
    // A widget lives in its notebook; elsewhere it would say "Loading" for ever.
    delete data[WIDGET_VIEW];
    return { ...output, data };
  }
  return output;
}

/** A trusted output may run scripts, and those ran when its cell did. Pictures cannot. */
function isPicture({ data }: nbformat.IOutput): boolean {
  return Object.keys(data ?? {}).every(
    type => type === 'text/plain' || type.startsWith('image/')
  );
}

/** Takes the output as JSON, so that one which has not changed is left alone. */
function Output(props: {
  json: string;
  trusted: boolean;
  path: string | null;
}): JSX.Element {
  const { json, trusted, path } = props;
  const { contents, rendermime } = useServices();
  const host = useRef<HTMLDivElement>(null);
  // Lumino must detach a widget while its host is still in the page.
  useLayoutEffect(() => {
    const resolver = new RenderMimeRegistry.UrlResolver({
      path: path ?? '',
      contents
    });
    const output = JSON.parse(json);
    const model = new OutputAreaModel({
      trusted: trusted && isPicture(output),
      values: [output]
    });
    const area = new OutputArea({
      model,
      rendermime: rendermime.clone({ resolver })
    });
    Widget.attach(area, host.current!);
    return () => {
      area.dispose();
      model.dispose();
    };
  }, [json, trusted, path, contents, rendermime]);
  return <div ref={host} />;
}

export function Outputs(props: {
  execution: IExecution;
  path: string | null;
}): JSX.Element {
  const { id, revision } = props.execution;
  const { rest, trans } = useServices();
  const { value, error } = useFetched(async () => {
    const { outputs, trusted } = await rest.outputs(id);
    const first = Math.max(0, outputs.length - MAX_OUTPUTS);
    const shown = outputs.slice(first).map(it => JSON.stringify(forPanel(it)));
    return { first, shown, trusted };
  }, revision);
  return (
    <div className="jp-Vigil-outputs">
      {error && (
        <Message kind="error">
          {trans.__('Could not load the outputs: %1', error)}
        </Message>
      )}
      {value && value.first > 0 && (
        <Message kind="hint">
          {trans._n(
            '%1 earlier output is not shown here.',
            '%1 earlier outputs are not shown here.',
            value.first
          )}
        </Message>
      )}
      {value && value.shown.length > 0 && (
        <Scroll label={trans.__('Outputs')}>
          <div>
            {value.shown.map((json, index) => (
              <Boundary
                key={value.first + index}
                resetKey={json}
                describe={reason =>
                  trans.__('This output cannot be shown: %1', reason)
                }
              >
                <Output json={json} trusted={value.trusted} path={props.path} />
              </Boundary>
            ))}
          </div>
        </Scroll>
      )}
    </div>
  );
}
