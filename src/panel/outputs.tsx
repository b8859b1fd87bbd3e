import * as nbformat from '@jupyterlab/nbformat';
import { OutputArea, OutputAreaModel } from '@jupyterlab/outputarea';
import { RenderMimeRegistry } from '@jupyterlab/rendermime';
import { Widget } from '@lumino/widgets';
import React, { useLayoutEffect, useRef } from 'react';
import { drawLateWidgets, MODEL_TIMEOUT } from '../compat/latewidget';
import type { IWidgetConnection } from '../compat/widgetmanager';
import { isPicture, WIDGET_VIEW } from '../model/mime';
import type { IExecution } from '../model/types';
import { Timer } from '../shared/timer';
import { Boundary, Message, Scroll } from '../shared/parts';
import { useFetched, useServices } from './services';
import { useWidgetRenderer } from './widgets';

const MAX_OUTPUTS = 30;
const MAX_TEXT = 10_000;

/** Shortens an output for the sidebar: of a long stream, only the end is kept. */
function forPanel(output: nbformat.IOutput): nbformat.IOutput {
  if (nbformat.isStream(output)) {
    const text = [output.text].flat().join('');
    const tail = text.slice(-MAX_TEXT);
    return text.length > MAX_TEXT
      ? { ...output, text: `…\n${tail.slice(tail.indexOf('\n') + 1) || tail}` }
      : output;
  }
  return output;
}

function viewedModel({ data }: nbformat.IOutput): string | null {
  const view = (data as nbformat.IMimeBundle | undefined)?.[WIDGET_VIEW];
  return view ? String((view as { model_id?: unknown }).model_id) : null;
}

/** Shows a widget's last state in words. Its own plain text dates from its creation, and may mislead. */
function WidgetSummary(props: {
  summary: string | null | undefined;
}): JSX.Element | null {
  const { summary } = props;
  const { trans } = useServices();
  return summary === null ? null : (
    <div className="jp-Vigil-widgetSummary">
      <span>{trans.__('Widget')}</span>
      {summary || trans.__('Its state has no summary.')}
    </div>
  );
}

/**
 * Draws a widget again if it has given up on its model, which came late. Returns a
 * function that stops the wait.
 */
function drawOnceModelComes(
  area: OutputArea,
  widgets: IWidgetConnection,
  modelId: string
): () => void {
  let hadModel = false;
  const timer = new Timer(() => {
    // Only by now has a view that was waiting either found the model or failed.
    if (hadModel) {
      drawLateWidgets(area, () => true);
    } else {
      hadModel = widgets.hasModel(modelId);
      timer.start(MODEL_TIMEOUT);
    }
  });
  timer.start(0);
  return () => timer.dispose();
}

/** Renders one output. It comes as JSON, so that one which has not changed is not rendered again. */
function Output(props: {
  json: string;
  trusted: boolean;
  path: string | null;
  /** The connection that draws the output, if it is a live widget. */
  widgets?: IWidgetConnection;
}): JSX.Element {
  const { json, trusted, path, widgets } = props;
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
      trusted: trusted && (!!widgets || isPicture(output)),
      values: [output]
    });
    const area = new OutputArea({
      model,
      rendermime: widgets?.rendermime ?? rendermime.clone({ resolver })
    });
    Widget.attach(area, host.current!);
    const stop =
      widgets && drawOnceModelComes(area, widgets, viewedModel(output)!);
    return () => {
      stop?.();
      area.dispose();
      model.dispose();
    };
  }, [json, trusted, path, contents, rendermime, widgets]);
  return <div ref={host} />;
}

export function Outputs(props: {
  execution: IExecution;
  path: string | null;
  /** Identifies its kernel's process, across restarts. Empty if the kernel is gone. */
  process: string;
}): JSX.Element {
  const { execution, process } = props;
  const { id, revision, state, progress } = execution;
  const { inView, liveWidgets, rest, trans } = useServices();
  const { value, error } = useFetched(async () => {
    const {
      outputs,
      trusted,
      widgets,
      first = 0
    } = await rest.outputs(id, MAX_OUTPUTS);
    const shown = outputs.map(output => ({
      json: JSON.stringify(forPanel(output)),
      modelId: viewedModel(output)
    }));
    return { first, shown, trusted, widgets };
  }, `${revision} ${state} ${progress?.fraction} ${process}`);
  const widgets = value?.widgets;
  const isLive = inView && !!process && !!widgets?.live.length;
  const renderer = useWidgetRenderer(
    liveWidgets,
    isLive ? widgets.kernel_id : null,
    process
  );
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
            {value.shown.map(({ json, modelId }, index) => (
              <Boundary
                key={value.first + index}
                resetKey={json}
                describe={reason =>
                  trans.__('This output cannot be shown: %1', reason)
                }
              >
                {modelId && !(renderer && widgets?.live.includes(modelId)) ? (
                  <WidgetSummary summary={widgets?.summaries[modelId]} />
                ) : (
                  <Output
                    json={json}
                    trusted={value.trusted}
                    path={props.path}
                    widgets={modelId ? renderer! : undefined}
                  />
                )}
              </Boundary>
            ))}
          </div>
        </Scroll>
      )}
    </div>
  );
}
