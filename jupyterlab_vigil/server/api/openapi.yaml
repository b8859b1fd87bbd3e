openapi: 3.1.0
info:
  title: Vigil
  version: '1'
  description: |
    Times are ISO 8601 with a zone, durations are seconds, and sizes are bytes. Log in as for any
    Jupyter route. `x-rights` lists the actions that the server's authorizer must allow.
servers:
  - url: '{base_url}vigil/api'
    variables: { base_url: { default: / } }
security: [{ token: [] }]

paths:
  /status:
    get:
      summary: Every kernel, every active job and the 50 latest ended, newest first.
      x-rights: &see [read kernels, read contents]
      responses:
        '200':
          description: The status.
          content:
            application/json:
              { schema: { $ref: '#/components/schemas/Status' } }
        4XX: &refusal { $ref: '#/components/responses/Refusal' }

  /about:
    get:
      summary: What the command must know to choose a server.
      x-rights: *see
      responses:
        '200':
          description: Vigil's version, Python's `sys.prefix`, and whether hidden files may be used.
          content:
            application/json:
              schema:
                type: object
                required: [version, prefix, allow_hidden]
                properties:
                  version: { type: string }
                  prefix: { type: string }
                  allow_hidden: { type: boolean }
        4XX: *refusal

  /jobs:
    get:
      summary: Active jobs and history, newest first.
      x-rights: *see
      parameters:
        - { name: path, in: query, schema: { type: string } }
        - name: state
          in: query
          description: One state, or several with commas between.
          schema: { type: string }
        - name: q
          in: query
          description: Text to find, in any case, in the path, parameters, code, causes or text output.
          schema: { type: string }
        - name: before
          in: query
          description: The `next` of the page before, a time, or a job's id.
          schema: { type: string }
        - name: limit
          in: query
          description: At most 1,000 are given.
          schema: { type: integer, minimum: 1, default: 50 }
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required: [jobs, next]
                properties:
                  jobs:
                    &jobs {
                      type: array,
                      items: { $ref: '#/components/schemas/Job' }
                    }
                  next: &text { type: [string, 'null'] }
        4XX: *refusal
    post:
      summary: Runs a notebook, some of its cells, or scratch code, on its kernel or a new one.
      description: |
        Writing outputs to a file takes `write contents` too. Starting a kernel takes
        `write kernels` and `write sessions`.
      x-rights: &run [read kernels, read contents, execute kernels]
      parameters:
        - name: attended
          in: query
          description: With 1, the caller waits for the job, so a failure within `notify_after` brings no notification.
          schema: { type: string }
      requestBody:
        content:
          application/json:
            schema:
              type: object
              required: [path]
              additionalProperties: false
              properties:
                path: { type: string }
                cells:
                  description: Ids, or indices among all cells, from 0. By default, every cell.
                  type: array
                  items: { type: [string, integer] }
                code:
                  description: Scratch code, which is not written to the file.
                  type: string
                timeout: &duration { $ref: '#/components/schemas/Duration' }
                job_timeout: *duration
                kernel: { type: string }
                allow_errors: { type: boolean }
                allow_input:
                  description: With false, a cell that asks for input fails.
                  type: boolean
                  default: true
                widget_state:
                  description: With false, the notebook does not get the state of its widgets.
                  type: boolean
                  default: true
                markers:
                  description: Writes each state into the outputs too.
                  type: boolean
                output:
                  description: The file that gets the outputs, in place of `path`.
                  type: string
                notebook:
                  description: A notebook to run in place of the file at `path`.
                  type: object
                fresh:
                  description: Runs on a new kernel, which ends with the job.
                  type: boolean
                parameters:
                  description: Values by name, injected as papermill does. Implies `fresh`. Needs `output`, which may be `path`, or else `notebook`.
                  type: object
                cwd:
                  description: The kernel's folder, absolute or from the root. Implies `fresh`.
                  type: string
                env:
                  description: The kernel's variables, which are stored nowhere. Implies `fresh`.
                  type: object
                  additionalProperties: { type: string }
                inherit_env:
                  description: With false, a fresh kernel gets none of the server's variables.
                  type: boolean
                  default: true
                resume:
                  description: Runs the last job of `path` on from the cell that stopped it.
                  type: boolean
      responses:
        '201': &job
          description: The job. Its executions have their `code`.
          content:
            application/json: { schema: { $ref: '#/components/schemas/Job' } }
        4XX: *refusal
    delete:
      summary: Clears the history of ended jobs.
      x-rights:
        &erase [read kernels, read contents, execute kernels, write contents]
      responses:
        '200': &done
          description: Done.
          content:
            application/json: { schema: { type: object } }
        4XX: *refusal

  /jobs/{id}:
    parameters:
      - &id { name: id, in: path, required: true, schema: { type: string } }
    get:
      summary: One job. The first four or more characters of its id will do.
      x-rights: *see
      parameters:
        - name: written
          in: query
          description: With 1, first writes the outputs that its file lacks, and lets a fresh kernel end.
          schema: { type: string }
      responses: &jobResponses { '200': *job, 4XX: *refusal }
    delete:
      summary: Erases an ended job, so that none of its bytes stay in the journal's file.
      x-rights: *erase
      responses: &erased
        '200':
          description: The ids of the jobs erased, and of the notebook's active ones, which stay.
          content:
            application/json:
              schema:
                type: object
                required: [deleted, active]
                properties:
                  deleted: { type: array, items: { type: string } }
                  active: { type: array, items: { type: string } }
        4XX: *refusal

  /jobs/{id}/cancel:
    parameters: [*id]
    post:
      summary: Drops what is queued of the job, and interrupts what runs of it.
      x-rights: *run
      responses: *jobResponses

  /jobs/{id}/cards:
    parameters: [*id]
    get:
      summary: The cards that the job's cells have shown.
      x-rights: *see
      responses:
        '200':
          description: The cards.
          content:
            application/json:
              schema:
                type: object
                required: [cards]
                properties:
                  cards:
                    {
                      type: array,
                      items: { $ref: '#/components/schemas/Card' }
                    }
        4XX: *refusal

  /jobs/{id}/cards/{card_id}/events:
    parameters:
      - *id
      - { name: card_id, in: path, required: true, schema: { type: string } }
    post:
      summary: Sends an event to the card's handle in the kernel.
      x-rights: *run
      requestBody:
        content:
          application/json:
            schema:
              {
                type: object,
                additionalProperties: false,
                properties: { event: {} }
              }
      responses: { '200': *done, 4XX: *refusal }

  /executions/{id}:
    parameters: [*id]
    get:
      summary: One execution.
      x-rights: *see
      responses: &executionResponses
        '200':
          description: The execution, with its `code`.
          content:
            application/json:
              { schema: { $ref: '#/components/schemas/Execution' } }
        4XX: *refusal
    patch:
      summary: Moves the deadline, asks to be told when it ends, or has it stopped before the memory limit.
      x-rights: *run
      requestBody:
        content:
          application/json:
            schema:
              type: object
              description: '`timeout` counts from the start of the cell, and 0 lifts it.'
              minProperties: 1
              additionalProperties: false
              properties:
                timeout: *duration
                notify: { type: boolean }
                stop_before_limit: { type: boolean }
      responses: *executionResponses

  /executions/{id}/cancel:
    parameters: [*id]
    post:
      summary: Skips it if it is queued, and interrupts it if it runs.
      x-rights: *run
      responses: *executionResponses

  /executions/{id}/move:
    parameters: [*id]
    post:
      summary: Moves a waiting cell one place in its kernel's queue. Refused with 409 once it has left.
      x-rights: *run
      requestBody:
        content:
          application/json:
            schema:
              type: object
              required: [direction]
              additionalProperties: false
              properties: { direction: { enum: [up, down] } }
      responses: *executionResponses

  /executions/{id}/compare:
    parameters: [*id]
    get:
      summary: How another run differs from it, in its code and in the cells that it depends on.
      x-rights: *see
      parameters:
        - { name: with, in: query, required: true, schema: { type: string } }
      responses:
        '200':
          description: The code of both, line by line.
          content:
            application/json:
              schema:
                type: object
                required: [rows, upstream]
                properties:
                  rows:
                    description: Pairs of its line and the other's, with null where one has none.
                    type: array
                  upstream:
                    description: The cells that either depends on, and that had other code for the two.
                    type: array
                    items: { type: object, required: [title, names, rows] }
        4XX: *refusal

  /executions/{id}/input:
    parameters: [*id]
    post:
      summary: Answers its prompt.
      x-rights: *run
      requestBody:
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                value: { type: string }
                prompt_id:
                  description: The `id` of the prompt. Unless that prompt still waits, the answer is refused with 409.
                  type: string
                eof:
                  description: In place of `value`. No answer will come, so the cell fails.
                  type: boolean
      responses: *executionResponses

  /executions/{id}/outputs:
    parameters: [*id]
    get:
      summary: Its outputs so far, in nbformat.
      x-rights: *see
      parameters:
        - name: following
          in: query
          description: With 1, adds `following`, which spares a request for each of many short cells.
          schema: { type: string }
        - name: last
          in: query
          description: Gives only so many outputs, each stream's last 20,000 characters, and `first`.
          schema: { type: integer, minimum: 1, maximum: 1000 }
        - name: text
          in: query
          description: With 1, every form but plain text and Markdown is left empty.
          schema: { type: string }
      responses:
        '200':
          description: The outputs, trusted while the kernel that made them is on this server.
          content:
            application/json:
              schema:
                type: object
                required: [outputs, trusted]
                properties:
                  outputs: { type: array, items: { type: object } }
                  trusted: { type: boolean }
                  first:
                    description: With `last`, how many earlier outputs are left out.
                    type: integer
                  widgets:
                    description: Only where an output shows a widget.
                    type: object
                    properties:
                      kernel_id: { type: string }
                      live:
                        description: The models that this user can get from that kernel now.
                        type: array
                        items: { type: string }
                      summaries:
                        description: By model id, its last state in words, or null if it was closed.
                        type: object
                        additionalProperties: { type: [string, 'null'] }
                  captured:
                    description: What Output widgets took of it, in a job of `POST jobs`.
                    type: array
                  following:
                    description: By id, the outputs of some of the job's next executions that have ended.
                    type: object
                    additionalProperties: { type: array }
        4XX: *refusal

  /executions/{id}/log:
    parameters: [*id]
    get:
      summary: All of its stream text, as the kernel sent it. A gap is stated on a `[vigil]` line.
      x-rights: *see
      parameters:
        - { name: offset, in: query, schema: { type: integer, minimum: 0 } }
      responses:
        '200':
          description: The text from `offset` on.
          headers:
            X-Vigil-Offset:
              description: The `offset` to ask for next.
              schema: { type: integer }
          content:
            text/plain: { schema: { type: string } }
        4XX: *refusal

  /executions/{id}/stack:
    parameters: [*id]
    get:
      summary: The stack of a Python cell that runs, died, timed out or was interrupted. Else no frames.
      x-rights: *see
      responses: &stackResponses
        '200':
          description: No values of variables are read.
          content:
            application/json:
              schema:
                type: object
                required: [frames, threads, exact]
                properties:
                  frames: &frames
                    description: Outermost first. In a cell, `file` is such as `In[3]`, and `line` is of its source.
                    type: array
                    items:
                      type: object
                      required: [file, line, function, cell_id]
                      properties:
                        execution_id:
                          { description: Only in a cell., type: string }
                        source:
                          { description: The text of that line., type: string }
                  threads:
                    description: The other threads, but for the kernel's own.
                    type: array
                    items:
                      {
                        type: object,
                        properties: { name: { type: string }, frames: *frames }
                      }
                  exact:
                    description: False if it is only the last one that was seen before the end.
                    type: boolean
                  last_words:
                    description: What the kernel wrote to stderr just before it died.
                    type: string
        4XX: *refusal

  /kernels/{id}:
    parameters: [*id]
    get:
      summary: One kernel.
      x-rights: *see
      responses: &kernelResponses
        '200':
          description: The kernel.
          content:
            application/json:
              { schema: { $ref: '#/components/schemas/Kernel' } }
        4XX: *refusal

  /kernels/{id}/pause:
    parameters: [*id]
    post:
      summary: The running cell goes on, and no next one starts. A restart or a death ends the pause.
      x-rights: *run
      responses: *kernelResponses

  /kernels/{id}/unpause:
    parameters: [*id]
    post:
      summary: Lets the queue go on.
      x-rights: *run
      responses: *kernelResponses

  /kernels/{id}/processes/{pid}/stack:
    parameters:
      [*id, { name: pid, in: path, required: true, schema: { type: integer } }]
    get:
      summary: The stack of a Python process that descends from the kernel.
      x-rights: *see
      responses: *stackResponses

  /kernels/{id}/variables:
    parameters: [*id]
    get:
      summary: A local Python kernel's variables, largest first. It runs none of the user's code.
      x-rights: *run
      responses:
        '200':
          description: At most 500. While C code holds the GIL, the answer is 409.
          content:
            application/json:
              schema:
                type: object
                required: [variables, omitted]
                properties:
                  variables: &values
                    type: array
                    items: { $ref: '#/components/schemas/Variable' }
                  omitted: { type: integer }
        4XX: *refusal

  /kernels/{id}/variables/show:
    parameters: [*id]
    post:
      summary: One value as text, with 100 of its attributes and items. Its own code gets a second.
      x-rights: *run
      requestBody:
        content:
          application/json:
            schema:
              type: object
              required: [name]
              additionalProperties: false
              properties:
                name:
                  description: A variable with attributes and literal keys, or a member's `name`.
                  type: string
                scope:
                  description: As in the list. By default, the innermost that has the variable.
                  type: string
                offset: { description: Members to pass over., type: integer }
      responses:
        '200':
          description: The value. `omitted` counts the members that follow.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Variable'
                required: [text, members, omitted]
                properties:
                  text: { type: string, maxLength: 10000 }
                  members: *values
        4XX: *refusal

  /kernels/{id}/variables/save:
    parameters: [*id]
    post:
      summary: Starts a save, once the running cell has ended. The kernel's `variables` say how it goes.
      x-rights: *run
      responses: *kernelResponses

  /kernels/{id}/variables/restart:
    parameters: [*id]
    post:
      summary: Stops what runs, saves, and only if that works restarts and restores.
      x-rights: [read kernels, read contents, execute kernels, write kernels]
      responses: *kernelResponses

  /kernels/{id}/variables/cancel:
    parameters: [*id]
    post:
      summary: Stops a save or a restore.
      x-rights: *run
      responses: *kernelResponses

  /variables:
    get:
      summary: The saved variables of one notebook or of all, newest first, and who has agreed to what.
      x-rights: *see
      parameters:
        - { name: path, in: query, schema: { type: string } }
      responses:
        '200':
          description: With a `path`, each snapshot also counts the runs that came after it, in `uncovered`.
          content:
            application/json:
              schema:
                type: object
                required:
                  [snapshots, save_variables, consent_for_all, consent_for]
                properties:
                  snapshots:
                    type: array
                    items:
                      {
                        type: object,
                        required:
                          [id, path, saved_at, count, size, dismissed, missing]
                      }
        4XX: *refusal
    patch:
      summary: Agrees that variables are saved between cells, or takes that back. With no `path`, for all.
      x-rights: *run
      requestBody:
        content:
          application/json:
            schema:
              type: object
              required: [consent]
              additionalProperties: false
              properties:
                { path: { type: [string, 'null'] }, consent: { type: boolean } }
      responses: { '200': *done, 4XX: *refusal }

  /variables/restore:
    post:
      summary: Starts to restore a notebook's newest snapshot, or the one named. It starts a kernel if need be.
      description: Cells that are submitted meanwhile wait for it, and are skipped if it fails.
      x-rights: *run
      requestBody:
        content:
          application/json:
            schema:
              type: object
              required: [path]
              additionalProperties: false
              properties:
                path: { type: string }
                snapshot: { type: string }
                kernel_id:
                  {
                    description: For a notebook that has several kernels.,
                    type: string
                  }
      responses:
        '200':
          description: The kernel, and the executions of cells that the snapshot does not cover.
          content:
            application/json:
              schema:
                type: object
                required: [kernel, uncovered]
                properties:
                  kernel: { $ref: '#/components/schemas/Kernel' }
                  uncovered:
                    {
                      type: array,
                      items: { $ref: '#/components/schemas/Execution' }
                    }
        4XX: *refusal

  /snapshots/{id}:
    parameters: [*id]
    patch:
      summary: Stops offering saved variables above their notebook.
      x-rights: *run
      requestBody:
        content:
          application/json:
            schema:
              type: object
              required: [dismissed]
              additionalProperties: false
              properties: { dismissed: { type: boolean } }
      responses: { '200': *done, 4XX: *refusal }
    delete:
      summary: Deletes saved variables.
      x-rights: *run
      responses: { '200': *done, 4XX: *refusal }

  /notebook:
    get:
      summary: A notebook in format 4, with the outputs that its file does not have yet.
      x-rights: *see
      parameters:
        - { name: path, in: query, required: true, schema: { type: string } }
      responses:
        '200': &notebook
          description: The notebook. After an edit, also the `index` of the cell concerned.
          content:
            application/json:
              schema:
                type: object
                required: [notebook]
                properties:
                  notebook: { type: object }
                  stale:
                    description: The indices of the `outdated` cells that have outputs.
                    type: array
                    items: { type: integer }
                  outdated:
                    description: Each has the `reason` `edited`, or else `inputs`, with a `name` that it read and the index of the cell that it came from, in `by`.
                    type: array
                    items: { type: object, required: [index, reason] }
                  index: &count { type: [integer, 'null'] }
        4XX: *refusal

  /notebook/edit:
    post:
      summary: Changes one cell, in the file and in open pages. A first insert creates the file.
      description: Refused with 409 while a page has unsaved edits.
      x-rights: [read kernels, read contents, write contents]
      requestBody:
        content:
          application/json:
            schema:
              type: object
              required: [path, edit]
              additionalProperties: false
              properties:
                path: { type: string }
                kernel: { description: For a new notebook., type: string }
                edit:
                  type: object
                  required: [op]
                  additionalProperties: false
                  properties:
                    op: { enum: [insert, set, delete, clear] }
                    index: { type: integer }
                    indices:
                      description: The cells to clear. By default, all.
                      type: array
                      items: { type: integer }
                    source: { type: string }
                    cell_type: { enum: [code, markdown, raw] }
      responses: { '200': *notebook, 4XX: *refusal }

  /notebook/jobs:
    delete:
      summary: Erases the ended jobs that ran or wrote a notebook.
      x-rights: *erase
      parameters:
        - { name: path, in: query, required: true, schema: { type: string } }
      responses: *erased

  /notebook/outdated:
    post:
      summary: Which of the runs that a notebook's cells show have outdated inputs. It changes nothing.
      x-rights: *see
      requestBody:
        content:
          application/json:
            schema:
              type: object
              required: [path]
              additionalProperties: false
              properties:
                path: { type: string }
                shown:
                  description: The ids of the executions, in the order of their cells.
                  type: array
                  items: { type: string }
                edited:
                  description: Those of them whose cells have been edited since.
                  type: array
                  items: { type: string }
      responses:
        '200':
          description: By id, a `name` that it read, and `by` which shown execution's cell that was set anew (`direct`) or is outdated.
          content:
            application/json:
              schema:
                type: object
                required: [outdated]
                properties:
                  outdated:
                    type: object
                    additionalProperties:
                      { type: object, required: [name, by, direct] }
        4XX: *refusal

  /notebook/runs:
    get:
      summary: The latest 100 runs of one cell, newest first, with their `code`.
      x-rights: *see
      parameters:
        - { name: path, in: query, required: true, schema: { type: string } }
        - name: cell_id
          in: query
          required: true
          description: Repeat it for a cell whose id has changed.
          schema: { type: string }
      responses:
        '200':
          description: The runs.
          content:
            application/json:
              schema:
                type: object
                required: [executions]
                properties:
                  executions:
                    type: array
                    items: { $ref: '#/components/schemas/Execution' }
        4XX: *refusal

  /notify/test:
    post:
      summary: Sends a message to each of `notify_urls`. Refused with 409 if there are none.
      x-rights: *run
      responses:
        '200':
          description: For each, its place from 1, its scheme, and the problem, or null if the message went out.
          content:
            application/json:
              schema:
                type: object
                required: [deliveries]
                properties:
                  deliveries:
                    type: array
                    items: { type: object, required: [entry, scheme, problem] }
        4XX: *refusal

  /detach:
    post:
      summary: Stops the server, and leaves its kernels and jobs running for the next.
      description: Refused with 409, and nothing stops, if any kernel would end with the server.
      x-rights: [read kernels, read contents, execute kernels, write server]
      responses:
        '200':
          description: The ids of the kernels that are left.
          content:
            application/json:
              schema:
                type: object
                required: [kernels]
                properties:
                  kernels: { type: array, items: { type: string } }
        4XX: *refusal

  /events:
    get:
      summary: A websocket of numbered changes.
      description: |
        Each change is JSON with `seq` and `type`: `snapshot` {status}, `job` {job, with no
        executions}, `execution` {execution}, `kernel` {kernel}, `kernel_removed` {kernel_id},
        `heartbeat` {job_id, execution_id, text}, `card` {job_id, card_id, revision}, `notices`
        {notices}, `gpus` {gpus}, `jobs_deleted` {job_ids}, `variables_changed` or `history_cleared`.
        A `ping`, with no `seq`, follows whatever was missed and then repeats.
        A client that has ever sent a message must answer pings with `{"type": "pong"}`.
      x-rights: *see
      parameters:
        - name: since
          in: query
          description: |
            The last `seq` seen, or `now`. Without it, or more than 5,000 changes behind, the stream
            starts with a snapshot.
          schema: { type: string }
        - name: batch
          in: query
          description: With `1`, changes after the snapshot come in JSON lists, about 20 a second at most.
          schema: { type: string }
      responses:
        '101': { description: The websocket. }
        4XX: { description: Not logged in or not allowed. }

components:
  securitySchemes:
    token:
      {
        type: apiKey,
        in: header,
        name: Authorization,
        description: '`token <token>`'
      }
  responses:
    Refusal:
      description: |
        400 for a wrong request, 403 for a missing right, 404, 409 for the wrong moment, 413 past
        `max_request_size`, 429 past `max_queue_length`, and 503 while the journal is locked.
        A refusal changes nothing.
      content:
        application/json:
          schema:
            {
              type: object,
              required: [message],
              properties: { message: { type: string } }
            }
  schemas:
    Duration:
      description: Seconds, or text such as `90s`, `10m` or `1h30m`. 0 means none.
      type: [number, string]
    State:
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
    Status:
      type: object
      required: [kernels, jobs, notices, now]
      properties:
        kernels: { type: array, items: { $ref: '#/components/schemas/Kernel' } }
        jobs: *jobs
        gpus:
          description: NVIDIA's devices. `utilization` is in percent. A figure that is unknown is null.
          type: array
          items:
            type: object
            required: [index, name, utilization, memory, memory_total]
        notices:
          description: Faults of Vigil itself that still hold, such as a full disk.
          type: array
          items: { type: string }
        now: &time { type: [string, 'null'], format: date-time }
    Kernel:
      description: What cannot be known of a remote kernel is null.
      type: object
      required: [id, name, paths, alive, pid, busy, memory, cpu]
      additionalProperties: false
      properties:
        id: { type: string }
        name: { type: string }
        language: *text
        paths: { type: array, items: { type: string } }
        sessions:
          { type: array, items: { type: object, required: [path, type, name] } }
        state: { enum: [starting, idle, busy, restarting, dead] }
        alive: { type: boolean }
        busy: { type: boolean }
        queue_paused: { type: boolean }
        variables:
          description: Null unless its variables can be saved.
          type: [object, 'null']
          required:
            [computed, unsaved, snapshots, restored_spans, activity, outcome]
          properties:
            computed:
              {
                description: Seconds for which its process has run cells.,
                type: integer
              }
            unsaved:
              { description: Those of them since the last save., type: integer }
            activity:
              description: The save or restore that is under way.
              type: [object, 'null']
              required: [kind, name, fraction, holds_kernel]
            outcome:
              description: How the last one ended. Each of `missing` has a `name`, a `reason` and its `cell`.
              type: [object, 'null']
              required: [kind, at, asked, count, missing, error]
        started_at: *time
        cause: *text
        pid: *count
        memory: *count
        memory_limit: *count
        memory_room:
          {
            description: The limit or else the machine's memory.,
            type: [integer, 'null']
          }
        memory_warning: { type: boolean }
        cpu: { description: Percent of one core., type: [number, 'null'] }
        samples:
          { type: array, items: { type: object, required: [cpu, memory] } }
        processes:
          description: Its descendants, 500 at most. Pages that they share count in part for each.
          type: [array, 'null']
          items: { type: object, required: [pid, command, cpu, memory] }
        gpu_memory:
          description: With its descendants. Null with no GPU, and where the driver's pids are not the server's.
          type: [integer, 'null']
        gpu_utilization:
          description: Of the busiest GPU that it uses, or while `gpu_memory` is null, that it may use.
          type: [integer, 'null']
        shows_variables:
          { description: Its variables can be listed., type: boolean }
    Variable:
      type: object
      required: [name, type, shape, size, exact, partial, summary]
      properties:
        name: { type: string }
        scope:
          description: In the list, `global` or a running function such as `train()`.
          type: string
        label: { description: A member's attribute or key., type: string }
        type: { type: string }
        shape: { type: [array, 'null'], items: { type: integer } }
        size: { description: With all that it holds., type: integer }
        exact:
          description: False if its size comes from a sample, or the count was cut short.
          type: boolean
        partial:
          description: The count was cut short, so it holds at least `size`.
          type: boolean
        summary: { type: string }
    Job:
      type: object
      required: [id, kernel_id, path, state, created_at, executions]
      additionalProperties: false
      properties:
        id: { type: string }
        kernel_id: { type: string }
        kernel_name: *text
        language: *text
        path: *text
        origin: { enum: [page, client, api] }
        state: &state { $ref: '#/components/schemas/State' }
        created_at: *time
        ended_at: *time
        eta: &number { type: [number, 'null'] }
        notice:
          {
            description: Why its outputs are not in the file.,
            type: [string, 'null']
          }
        parameters:
          description: This and the next five are only in the jobs of `POST jobs`. Long values are shortened.
          type: [object, 'null']
        fresh: { description: Its kernel ends with it., type: boolean }
        old_kernel:
          { description: Its kernel was there before it., type: boolean }
        output:
          {
            description: 'The file that gets its outputs, if not `path`.',
            type: [string, 'null']
          }
        to_end:
          { description: It runs on to the end of the notebook., type: boolean }
        warnings: { type: array, items: { type: string } }
        executions:
          { type: array, items: { $ref: '#/components/schemas/Execution' } }
    Execution:
      type: object
      required:
        [
          id,
          cell_id,
          state,
          queued_at,
          started_at,
          ended_at,
          timeout,
          cause,
          last_line,
          progress
        ]
      additionalProperties: false
      properties:
        id: { type: string }
        job_id: { type: string }
        request_id: { description: The `msg_id` of its request., type: string }
        page: *text
        cell_id: *text
        cell_index: *count
        twin:
          description: Its place among the cells with the same source.
          type: [object, 'null']
          required: [nth, of]
        title:
          description: Its opening comment, else its first line that does something.
          type: string
        code: { type: string }
        state: *state
        queued_at: *time
        started_at: *time
        ended_at: *time
        timeout: *number
        deadline_at: *time
        cause: *text
        notice:
          {
            description: A warning. Also `cause` where there is no other.,
            type: [string, 'null']
          }
        last_line: *text
        last_output_at: *time
        progress:
          type: [object, 'null']
          required: [fraction, label, eta]
          properties:
            fraction: { type: [number, 'null'], minimum: 0, maximum: 1 }
            label: *text
            eta: *number
            estimated:
              {
                description: From an earlier run of the same code.,
                type: boolean
              }
        estimate: *number
        execution_count: *count
        prompt:
          type: [object, 'null']
          required: [text, password]
          properties:
            id: { description: An answer names it by this., type: string }
        notify:
          description: Someone has asked to be told when it ends.
          type: boolean
        line:
          description: The line of its source that runs, or that ran last before it died or was stopped. From 1.
          type: [integer, 'null']
        profile:
          description: For an ended cell that ran 10 s or more. Each of `lines` has a `line` and its `share`.
          type: [object, 'null']
          required: [lines, peak_memory]
        memory_forecast:
          description: In `eta` seconds, its kernel will reach `limit`, if it goes on growing as it does. 0 if it is over a limit that nothing enforces.
          type: [object, 'null']
          required: [eta, limit]
        stop_before_limit:
          description: It is to be interrupted just short of its kernel's memory limit.
          type: boolean
        paused: { description: At a debugger breakpoint., type: boolean }
        max_timeout:
          type: [number, 'null']
          description: The longest deadline that the server allowed it, if there was a cap.
        skipped_by:
          type: [string, 'null']
          description: The id of the execution whose ending made it skip. Null if it was cancelled, removed or replaced.
        skipped_by_cell:
          type: [string, 'null']
          description: The `cell_id` of that execution.
        place:
          type: [number, 'null']
          description: Its kernel runs cells in the order of this number.
        syntax_error:
          description: Why it will not compile, if that was found while it waited.
          type: [object, 'null']
          required: [line, message]
        stopping:
          description: A stop was asked for, or its deadline has passed, and it has not ended yet.
          type: boolean
        unresponsive:
          { description: It has ignored every interrupt., type: boolean }
        captured:
          {
            description: Output widgets took some of its output.,
            type: boolean
          }
        shortened: { type: boolean }
        dropped:
          description: Characters of output that are missing, other than cut text that the log has. `notice` says so too.
          type: integer
        omitted:
          {
            description: Characters left out between head and tail.,
            type: integer
          }
        revision: { description: Grows when its outputs change., type: integer }
    Card:
      type: object
      required: [id, execution_id, name, props, revision, history, buffers]
