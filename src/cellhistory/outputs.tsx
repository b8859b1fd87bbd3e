import { OutputArea, OutputAreaModel } from '@jupyterlab/outputarea';
import type { IRenderMimeRegistry } from '@jupyterlab/rendermime';
import { Widget } from '@lumino/widgets';
import React, { useLayoutEffect, useRef } from 'react';
import { isPicture } from '../model/mime';
import type { IOutputsRecord } from '../server/protocol';

/** Draws a run's outputs as its cell did, but runs none of their scripts again. */
export function RunOutputs(props: {
  record: IOutputsRecord;
  rendermime: IRenderMimeRegistry;
}): JSX.Element {
  const { record, rendermime } = props;
  const host = useRef<HTMLDivElement>(null);
  // Lumino must detach a widget while its host is still in the page.
  useLayoutEffect(() => {
    const model = new OutputAreaModel({
      trusted: record.trusted && record.outputs.every(isPicture),
      values: record.outputs
    });
    const area = new OutputArea({ model, rendermime, maxNumberOutputs: 50 });
    Widget.attach(area, host.current!);
    return () => {
      area.dispose();
      model.dispose();
    };
  }, [record, rendermime]);
  return <div ref={host} />;
}
