$id: https://events.jupyter.org/jupyterlab_vigil/lifecycle/v1
version: '1'
title: Vigil lifecycle
personal-data: true
description: |
  A job or one of its executions has changed state. The bus has no replay, so take this as a
  hint, and the REST routes as the truth. Prompts and ends are always told. In a burst, an
  execution's `queued` is left out, and so is a `running` that is soon over.
type: object
required: [kind, job_id, kernel_id, state]
properties:
  kind:
    description: What has changed state.
    enum: [job, execution]
  job_id:
    description: The job's id.
    type: string
  kernel_id:
    description: The id of the job's kernel.
    type: string
  path:
    description: The notebook or console that the job came from.
    type: [string, 'null']
  state:
    description: The new state.
    enum:
      [
        queued,
        running,
        input,
        done,
        error,
        timeout,
        interrupted,
        died,
        skipped,
        lost
      ]
  execution_id:
    description: For an execution, its id.
    type: string
  cell_id:
    description: For an execution, the id of its cell.
    type: [string, 'null']
