openapi: 3.0.3
info:
  title: Sluice
  version: v1alpha1
  description: >-
    In a cluster the operator serves the routes tagged `operator`, to a Kubernetes token, and a job's
    workers serve those tagged `worker`, to the job's own token. `sluice run --listen` serves them all.
security:
  - bearer: []
paths:
  /jobs/{kb_id}/start:
    post:
      operationId: start
      tags: [operator]
      summary: Start the jobs of a knowledge base, or run them again
      parameters:
        - {name: kb_id, in: path, required: true, schema: {type: string}}
        - $ref: "#/components/parameters/namespace"
      responses:
        "200":
          description: The jobs, as they were when they were told.
          content:
            application/json:
              schema:
                type: object
                required: [jobs]
                additionalProperties: false
                properties:
                  jobs: {type: array, items: {$ref: "#/components/schemas/Status"}}
        default: {$ref: "#/components/responses/Error"}
  /jobs/{id}/pause:
    post:
      operationId: pause
      tags: [operator]
      summary: Set spec.paused
      parameters: [{$ref: "#/components/parameters/id"}, {$ref: "#/components/parameters/namespace"}]
      responses:
        "200": {$ref: "#/components/responses/Status"}
        "409": {$ref: "#/components/responses/Finished"}
        default: {$ref: "#/components/responses/Error"}
  /jobs/{id}/resume:
    post:
      operationId: resume
      tags: [operator]
      summary: Clear spec.paused
      parameters: [{$ref: "#/components/parameters/id"}, {$ref: "#/components/parameters/namespace"}]
      responses:
        "200": {$ref: "#/components/responses/Status"}
        "409": {$ref: "#/components/responses/Finished"}
        default: {$ref: "#/components/responses/Error"}
  /jobs/{id}/cancel:
    post:
      operationId: cancel
      tags: [operator]
      summary: Set spec.canceled
      parameters: [{$ref: "#/components/parameters/id"}, {$ref: "#/components/parameters/namespace"}]
      responses:
        "200": {$ref: "#/components/responses/Status"}
        "409": {$ref: "#/components/responses/Finished"}
        default: {$ref: "#/components/responses/Error"}
  /jobs/{id}/status:
    get:
      operationId: status
      tags: [operator]
      summary: Tell where a job stands
      parameters: [{$ref: "#/components/parameters/id"}, {$ref: "#/components/parameters/namespace"}]
      responses:
        "200": {$ref: "#/components/responses/Status"}
        default: {$ref: "#/components/responses/Error"}
  /jobs/{id}/events:
    get:
      operationId: watch
      tags: [worker]
      summary: Follow a job until its run ends
      parameters: [{$ref: "#/components/parameters/id"}]
      responses:
        "200":
          description: >-
            Server-sent events. `status` carries a Status, at first and for each change. `progress`
            carries Counters, coalesced, and comes with each heartbeat too.
          content:
            text/event-stream: {schema: {type: string}}
        default: {$ref: "#/components/responses/Error"}
  /jobs/{id}/sources/{name}/events:
    post:
      operationId: push
      tags: [worker]
      summary: Push documents and deletions; all are taken, or none
      parameters:
        - $ref: "#/components/parameters/id"
        - {name: name, in: path, required: true, description: A push source., schema: {type: string}}
      requestBody:
        description: One Event on each line, and at most 32 MiB in all.
        content:
          application/x-ndjson: {schema: {$ref: "#/components/schemas/Event"}}
      responses:
        "202":
          description: The events are durable.
          content:
            application/json:
              schema:
                type: object
                required: [accepted, dropped]
                additionalProperties: false
                properties:
                  accepted: {type: integer}
                  dropped: {type: integer, description: "Events, of this request or earlier ones, that the policy gave up for it."}
        "400":
          description: A line is bad; `error.line` says which.
          content: &error
            application/json: {schema: {$ref: "#/components/schemas/Error"}}
        "413":
          description: The request is over 32 MiB or, under `reject`, over the buffer's capacity.
          content: *error
        "429":
          description: Under `reject`, the buffer has no room for all of the request.
          headers:
            Retry-After: {required: true, schema: {type: integer}}
          content: *error
        default: {$ref: "#/components/responses/Error"}
  /jobs/{id}/search:
    get:
      operationId: search
      tags: [worker]
      summary: Find the chunks nearest to a question
      parameters:
        - $ref: "#/components/parameters/id"
        - {name: q, in: query, required: true, schema: {type: string}}
        - {name: k, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 5}}
      responses:
        "200":
          description: The nearest first.
          content:
            application/json:
              schema: {type: array, items: {$ref: "#/components/schemas/Match"}}
        default: {$ref: "#/components/responses/Error"}
components:
  securitySchemes:
    bearer: {type: http, scheme: bearer}
  parameters:
    id: {name: id, in: path, required: true, description: The job's name., schema: {type: string}}
    namespace: {name: namespace, in: query, description: For the operator., schema: {type: string, default: default}}
  responses:
    Status:
      description: The job's status. In a cluster, it shows a change once the workers have confirmed it.
      content:
        application/json: {schema: {$ref: "#/components/schemas/Status"}}
    Finished: {description: The job has finished., content: *error}
    Error: {description: The request failed., content: *error}
  schemas:
    Error:
      type: object
      required: [error]
      additionalProperties: false
      properties:
        error:
          type: object
          required: [status, message]
          additionalProperties: false
          properties:
            status: {type: integer}
            message: {type: string}
            line: {type: integer}
    Event:
      type: object
      required: [id]
      additionalProperties: false
      properties:
        id: {type: string, minLength: 1, maxLength: 1024}
        text: {type: string, description: Required unless delete is true.}
        lane: {type: string, maxLength: 63}
        metadata: {type: object}
        delete: {type: boolean}
    Status:
      type: object
      required: [id, kb_id, status, started_at, finished_at, last_error, heartbeat_age_seconds, ready, counters]
      additionalProperties: false
      properties:
        id: {type: string}
        kb_id: {type: string}
        status: {type: string, enum: [not_started, running, paused, completed, failed, canceled]}
        started_at: {type: string, format: date-time, nullable: true}
        finished_at: {type: string, format: date-time, nullable: true}
        last_error: {type: string, nullable: true}
        heartbeat_age_seconds: {type: number, nullable: true}
        ready: {type: boolean, description: "The job has completed, has caught up, or is paused or canceled as asked."}
        counters: {$ref: "#/components/schemas/Counters"}
    Counters:
      type: object
      additionalProperties: false
      properties:
        docs_seen: {type: integer}
        docs_indexed: {type: integer}
        docs_unchanged: {type: integer}
        docs_deleted: {type: integer}
        docs_ignored: {type: integer}
        docs_error: {type: integer}
        docs_dropped: {type: integer}
        chunks_seen: {type: integer}
        chunks_processed: {type: integer}
        chunks_skipped: {type: integer}
        chunks_error: {type: integer}
        tokens_embedded: {type: integer}
        tokens_saved: {type: integer}
    Match:
      type: object
      required: [score, content, contentHash, documents]
      additionalProperties: false
      properties:
        score: {type: number}
        content: {type: string}
        contentHash: {type: string}
        documents:
          type: array
          items:
            type: object
            required: [source, id, metadata]
            additionalProperties: false
            properties:
              source: {type: string}
              id: {type: string}
              metadata: {type: object}
