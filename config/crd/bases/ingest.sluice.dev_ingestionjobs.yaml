---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: ingestionjobs.ingest.sluice.dev
spec:
  group: ingest.sluice.dev
  names:
    categories:
    - sluice
    kind: IngestionJob
    listKind: IngestionJobList
    plural: ingestionjobs
    shortNames:
    - ij
    - ijob
    singular: ingestionjob
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.phase
      name: Phase
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .status.counters.docsSeen
      name: Docs
      type: integer
    - jsonPath: .status.counters.docsIndexed
      name: Indexed
      type: integer
    - jsonPath: .status.counters.docsError
      name: Failed
      type: integer
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    - jsonPath: .status.conditions[?(@.type=="Ready")].message
      name: Status
      type: string
    - jsonPath: .spec.knowledgeBase
      name: Knowledge Base
      priority: 1
      type: string
    - jsonPath: .status.counters.chunksProcessed
      name: Embedded
      priority: 1
      type: integer
    - jsonPath: .status.nextRunAt
      name: Next Run
      priority: 1
      type: string
    - jsonPath: .status.conditions[?(@.type=="HeartbeatHealthy")].status
      name: Heartbeat
      priority: 1
      type: string
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: IngestionJob keeps a vector index in step with a set of documents.
        properties:
          apiVersion:
            description: |-
              APIVersion defines the versioned schema of this representation of an object.
              Servers should convert recognized schemas to the latest internal value, and
              may reject unrecognized values.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#resources
            type: string
          kind:
            description: |-
              Kind is a string value representing the REST resource this object represents.
              Servers may infer this from the endpoint the client submits requests to.
              Cannot be updated.
              In CamelCase.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#types-kinds
            type: string
          metadata:
            type: object
          spec:
            description: Spec says what to index, how and where.
            properties:
              budget:
                description: Budget paces the job, over all of its buffers. Without
                  one it goes as fast as it can.
                properties:
                  maxItems:
                    description: MaxItems is the most documents that a drain takes.
                    format: int32
                    minimum: 1
                    type: integer
                  maxMillis:
                    description: MaxMillis is the time after which a drain takes no
                      more.
                    format: int32
                    minimum: 1
                    type: integer
                  tick:
                    default: 100ms
                    description: Tick is the time from the start of one drain to the
                      start of the next.
                    maxLength: 32
                    type: string
                    x-kubernetes-validations:
                    - message: use a positive duration in ms, s, m or h, such as 30s
                        or 1h30m
                      rule: self.matches('^([0-9]{1,6}([.][0-9]{1,9})?(ms|s|m|h)){1,4}$')
                        && duration(self) >= duration('1ms')
                type: object
              canceled:
                description: |-
                  Canceled ends the current run for good, and wins over paused. Clearing it starts a new run.
                  Leave it out of Git to set it by hand.
                type: boolean
              chunking:
                default: {}
                description: Chunking says how documents are cut. A change cuts them
                  all again.
                properties:
                  overlap:
                    default: 0
                    description: Overlap is the most that a chunk repeats of the one
                      before it, in the unit.
                    format: int32
                    minimum: 0
                    type: integer
                  size:
                    default: 256
                    description: Size is the most that a chunk holds, in the unit.
                    format: int32
                    maximum: 1000000
                    minimum: 8
                    type: integer
                  unit:
                    default: tokens
                    description: Unit is tokens (the local model's own, otherwise
                      cl100k_base) or characters (code points).
                    enum:
                    - tokens
                    - characters
                    type: string
                type: object
                x-kubernetes-validations:
                - fieldPath: .overlap
                  message: 'overlap must be below size: lower overlap or raise size'
                  rule: '!has(self.size) || !has(self.overlap) || self.overlap < self.size'
              deletionPolicy:
                description: |-
                  DeletionPolicy says what deleting the job does to its documents in the index: Retain, the
                  default, or Delete. The claim and other jobs' documents always stay.
                enum:
                - Retain
                - Delete
                type: string
              embedding:
                description: Embedding chooses the model. The default is local.
                properties:
                  documentPrefix:
                    description: 'DocumentPrefix goes before each chunk when it is
                      embedded, as "passage: " must for e5.'
                    maxLength: 1024
                    type: string
                  hashed:
                    description: 'Hashed hashes words: no model and no network, but
                      only keywords match.'
                    properties:
                      dimensions:
                        default: 384
                        description: Dimensions is the length of the vectors.
                        format: int32
                        maximum: 16000
                        minimum: 1
                        type: integer
                    type: object
                  local:
                    description: Local runs a sentence-transformers model inside the
                      worker.
                    properties:
                      model:
                        description: |-
                          Model is a Hugging Face name or a folder. The default, which the image holds, is
                          sentence-transformers/all-MiniLM-L6-v2.
                        type: string
                    type: object
                  openai:
                    description: OpenAI calls a server that has OpenAI's embeddings
                      API.
                    properties:
                      apiKeySecretRef:
                        description: |-
                          APIKeySecretRef is the bearer token, by default under the key apiKey. A new value reaches
                          running workers.
                        properties:
                          key:
                            description: Key is the value's key.
                            maxLength: 253
                            type: string
                          name:
                            description: Name is the Secret's name.
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            type: string
                        required:
                        - name
                        type: object
                      batchSize:
                        default: 128
                        description: BatchSize is the most texts in a request. A server's
                          lower limit is found and kept to.
                        format: int32
                        maximum: 2048
                        minimum: 1
                        type: integer
                      concurrency:
                        default: 4
                        description: Concurrency is the most requests that each worker
                          has in flight.
                        format: int32
                        maximum: 1024
                        minimum: 1
                        type: integer
                      dimensions:
                        description: Dimensions is the length of vector to ask for.
                          The default is the model's own.
                        format: int32
                        maximum: 16000
                        minimum: 1
                        type: integer
                      model:
                        description: Model is the server's name for the model.
                        minLength: 1
                        type: string
                      requestsPerMinute:
                        description: RequestsPerMinute limits the whole job. The default
                          is no limit.
                        format: int32
                        minimum: 1
                        type: integer
                      timeout:
                        default: 60s
                        description: Timeout bounds one try of a request.
                        maxLength: 32
                        type: string
                        x-kubernetes-validations:
                        - message: use a positive duration in ms, s, m or h, such
                            as 30s or 1h30m
                          rule: self.matches('^([0-9]{1,6}([.][0-9]{1,9})?(ms|s|m|h)){1,4}$')
                            && duration(self) >= duration('1ms')
                      tokensPerMinute:
                        description: TokensPerMinute limits the whole job, in the
                          tokens of cl100k_base. The default is no limit.
                        format: int32
                        minimum: 1
                        type: integer
                      url:
                        default: https://api.openai.com/v1
                        description: URL is the API's base, to which /embeddings is
                          added.
                        maxLength: 2048
                        pattern: ^https?://[^/\s]
                        type: string
                    required:
                    - model
                    type: object
                  queryPrefix:
                    description: 'QueryPrefix goes before each question, as "query:
                      " must for e5.'
                    maxLength: 1024
                    type: string
                type: object
                x-kubernetes-validations:
                - message: give only one of local, openai and hashed
                  rule: '[has(self.local), has(self.openai), has(self.hashed)].filter(kind,
                    kind).size() <= 1'
              heartbeat:
                default: {}
                description: Heartbeat says how workers are watched.
                properties:
                  interval:
                    default: 5s
                    description: Interval is the time between a worker's heartbeats.
                    maxLength: 32
                    type: string
                    x-kubernetes-validations:
                    - message: use a positive duration in ms, s, m or h, such as 30s
                        or 1h30m
                      rule: self.matches('^([0-9]{1,6}([.][0-9]{1,9})?(ms|s|m|h)){1,4}$')
                        && duration(self) >= duration('1ms')
                  progressDeadline:
                    default: 10m
                    description: |-
                      ProgressDeadline is how long a worker may have work, wait for nothing and get nowhere before
                      it is unhealthy.
                    maxLength: 32
                    type: string
                    x-kubernetes-validations:
                    - message: use a positive duration in ms, s, m or h, such as 30s
                        or 1h30m
                      rule: self.matches('^([0-9]{1,6}([.][0-9]{1,9})?(ms|s|m|h)){1,4}$')
                        && duration(self) >= duration('1ms')
                  staleAfter:
                    default: 30s
                    description: |-
                      StaleAfter is the silence after which a worker is unhealthy. After ten times as long, it is
                      replaced.
                    maxLength: 32
                    type: string
                    x-kubernetes-validations:
                    - message: use a positive duration in ms, s, m or h, such as 30s
                        or 1h30m
                      rule: self.matches('^([0-9]{1,6}([.][0-9]{1,9})?(ms|s|m|h)){1,4}$')
                        && duration(self) >= duration('1ms')
                type: object
                x-kubernetes-validations:
                - fieldPath: .staleAfter
                  message: staleAfter must be longer than interval, or every worker
                    would be late
                  rule: '!has(self.staleAfter) || !has(self.interval) || duration(self.staleAfter)
                    > duration(self.interval)'
                - message: 'each beat is a write to the API server: make interval
                    at least 100ms, and staleAfter at least 1s'
                  rule: (!has(self.interval) || duration(self.interval) >= duration('100ms'))
                    && (!has(self.staleAfter) || duration(self.staleAfter) >= duration('1s'))
              index:
                description: Index chooses the database. The default is sqlite.
                properties:
                  postgres:
                    description: Postgres keeps the knowledge base in PostgreSQL,
                      with pgvector.
                    properties:
                      dsnSecretRef:
                        description: DSNSecretRef is the connection string, by default
                          under the key uri, where CloudNativePG puts it.
                        properties:
                          key:
                            description: Key is the value's key.
                            maxLength: 253
                            type: string
                          name:
                            description: Name is the Secret's name.
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            type: string
                        required:
                        - name
                        type: object
                      schema:
                        default: sluice
                        description: Schema holds Sluice's tables, and is created
                          if need be. Knowledge bases may share one.
                        maxLength: 63
                        pattern: ^[a-zA-Z_][-a-zA-Z0-9_]*$
                        type: string
                    required:
                    - dsnSecretRef
                    type: object
                  sqlite:
                    description: SQLite keeps the knowledge base in one file on a
                      volume.
                    properties:
                      claimName:
                        description: |-
                          ClaimName is a PersistentVolumeClaim of your own. Without it the operator makes one for the
                          knowledge base, and never deletes it.
                        maxLength: 253
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                        type: string
                      size:
                        allOf:
                        - pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                        - pattern: ^[0-9]{1,18}(\.[0-9]{1,9})?([KMGTP]i|[mkMGTP])?$
                        anyOf:
                        - type: integer
                        - type: string
                        description: Size is the size of the claim that the operator
                          makes. The default is 10Gi.
                        x-kubernetes-int-or-string: true
                      storageClassName:
                        description: |-
                          StorageClassName is the class of the claim that the operator makes. The default is the
                          cluster's.
                        type: string
                    type: object
                type: object
                x-kubernetes-validations:
                - message: give only one of sqlite and postgres
                  rule: '!has(self.sqlite) || !has(self.postgres)'
              interval:
                description: Interval is the time between the scans of a continuous
                  job. The default is 5m.
                maxLength: 32
                type: string
                x-kubernetes-validations:
                - message: use a positive duration in ms, s, m or h, such as 30s or
                    1h30m
                  rule: self.matches('^([0-9]{1,6}([.][0-9]{1,9})?(ms|s|m|h)){1,4}$')
                    && duration(self) >= duration('1ms')
              knowledgeBase:
                description: KnowledgeBase names the index that this job writes to.
                  Several jobs may share one.
                maxLength: 63
                type: string
                x-kubernetes-validations:
                - message: use letters, digits, '-', '_' and '.', with a letter or
                    digit at each end
                  rule: self.matches('^[a-zA-Z0-9]([-a-zA-Z0-9_.]*[a-zA-Z0-9])?$')
                - message: 'knowledgeBase cannot change: create another job for another
                    knowledge base'
                  rule: self == oldSelf
              maxAttempts:
                default: 5
                description: MaxAttempts is how often one request to a server is tried.
                format: int32
                minimum: 1
                type: integer
              maxRestarts:
                default: 5
                description: |-
                  MaxRestarts is how many crashes in a row, with no progress between them, are followed by a
                  new pod. The next one fails the job. Evictions and node drains do not count.
                format: int32
                minimum: 0
                type: integer
              mode:
                default: once
                description: Mode is once, to index the sources and complete, or continuous,
                  to keep following them.
                enum:
                - once
                - continuous
                type: string
              paused:
                description: |-
                  Paused parks the workers where they are, until it is cleared. Leave it out of Git to set it
                  by hand.
                type: boolean
              pod:
                description: Pod adjusts the worker pods.
                properties:
                  annotations:
                    additionalProperties:
                      type: string
                    description: Annotations are added to the pods.
                    type: object
                  env:
                    description: Env is added to the worker's environment.
                    items:
                      description: EnvVar is a variable of the worker's environment.
                      properties:
                        name:
                          description: Name is the variable's name.
                          minLength: 1
                          type: string
                        value:
                          description: Value is the variable's value.
                          type: string
                        valueFrom:
                          description: ValueFrom takes the value from another object.
                          properties:
                            configMapKeyRef:
                              description: ConfigMapKeyRef is a key of a ConfigMap.
                              properties:
                                key:
                                  description: |-
                                    The key to select from the ConfigMap's Data field.
                                    Keys in the BinaryData field are not currently propagated to container env vars.
                                  type: string
                                name:
                                  default: ""
                                  description: |-
                                    Name of the referent.
                                    This field is effectively required, but due to backwards compatibility is
                                    allowed to be empty. Instances of this type with an empty value here are
                                    almost certainly wrong.
                                    More info: https://kubernetes.io/docs/concepts/overview/working-with-objects/names/#names
                                  type: string
                                optional:
                                  description: Specify whether the ConfigMap or its
                                    key must be defined
                                  type: boolean
                              required:
                              - key
                              type: object
                              x-kubernetes-map-type: atomic
                            fieldRef:
                              description: FieldRef is a field of the pod.
                              properties:
                                apiVersion:
                                  description: Version of the schema the FieldPath
                                    is written in terms of, defaults to "v1".
                                  type: string
                                fieldPath:
                                  description: Path of the field to select in the
                                    specified API version.
                                  type: string
                              required:
                              - fieldPath
                              type: object
                              x-kubernetes-map-type: atomic
                            secretKeyRef:
                              description: SecretKeyRef is a key of a Secret.
                              properties:
                                key:
                                  description: The key of the secret to select from.  Must
                                    be a valid secret key.
                                  type: string
                                name:
                                  default: ""
                                  description: |-
                                    Name of the referent.
                                    This field is effectively required, but due to backwards compatibility is
                                    allowed to be empty. Instances of this type with an empty value here are
                                    almost certainly wrong.
                                    More info: https://kubernetes.io/docs/concepts/overview/working-with-objects/names/#names
                                  type: string
                                optional:
                                  description: Specify whether the Secret or its key
                                    must be defined
                                  type: boolean
                              required:
                              - key
                              type: object
                              x-kubernetes-map-type: atomic
                          type: object
                      required:
                      - name
                      type: object
                    type: array
                    x-kubernetes-list-map-keys:
                    - name
                    x-kubernetes-list-type: map
                  fsGroup:
                    description: FSGroup is the group that owns the worker's volumes.
                      The default is 65532.
                    format: int64
                    minimum: 0
                    type: integer
                  image:
                    description: Image is the worker's image. The default is the operator's.
                    type: string
                  imagePullPolicy:
                    description: ImagePullPolicy says when the image is pulled.
                    enum:
                    - Always
                    - IfNotPresent
                    - Never
                    type: string
                  imagePullSecrets:
                    description: ImagePullSecrets are the Secrets that the image is
                      pulled with.
                    items:
                      description: |-
                        LocalObjectReference contains enough information to let you locate the
                        referenced object inside the same namespace.
                      properties:
                        name:
                          default: ""
                          description: |-
                            Name of the referent.
                            This field is effectively required, but due to backwards compatibility is
                            allowed to be empty. Instances of this type with an empty value here are
                            almost certainly wrong.
                            More info: https://kubernetes.io/docs/concepts/overview/working-with-objects/names/#names
                          type: string
                      type: object
                      x-kubernetes-map-type: atomic
                    type: array
                    x-kubernetes-list-type: atomic
                  labels:
                    additionalProperties:
                      type: string
                    description: Labels are added to the pods.
                    type: object
                  nodeSelector:
                    additionalProperties:
                      type: string
                    description: NodeSelector keeps the pods to the nodes that have
                      these labels.
                    type: object
                  priorityClassName:
                    description: PriorityClassName is the pods' priority class.
                    type: string
                  resources:
                    description: Resources replaces the default, which requests 250m
                      of CPU and 384Mi of memory.
                    properties:
                      limits:
                        additionalProperties:
                          allOf:
                          - pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                          - pattern: ^[0-9]{1,18}(\.[0-9]{1,9})?([KMGTP]i|[mkMGTP])?$
                          anyOf:
                          - type: integer
                          - type: string
                          description: Quantity is an amount, such as 500m, 2 or 100Mi.
                          x-kubernetes-int-or-string: true
                        description: Limits is the most that a worker may use.
                        type: object
                      requests:
                        additionalProperties:
                          allOf:
                          - pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                          - pattern: ^[0-9]{1,18}(\.[0-9]{1,9})?([KMGTP]i|[mkMGTP])?$
                          anyOf:
                          - type: integer
                          - type: string
                          description: Quantity is an amount, such as 500m, 2 or 100Mi.
                          x-kubernetes-int-or-string: true
                        description: Requests is what a worker is sure to get.
                        type: object
                    type: object
                  runAsUser:
                    description: RunAsUser is the worker's user, for volumes that
                      only one user can read. The default is 65532.
                    format: int64
                    minimum: 1
                    type: integer
                  serviceAccountName:
                    description: |-
                      ServiceAccountName is an account of your own, such as one with a cloud identity. The operator
                      grants it the worker's few rights.
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                    type: string
                  tolerations:
                    description: Tolerations let the pods onto tainted nodes.
                    items:
                      description: |-
                        The pod this Toleration is attached to tolerates any taint that matches
                        the triple <key,value,effect> using the matching operator <operator>.
                      properties:
                        effect:
                          description: |-
                            Effect indicates the taint effect to match. Empty means match all taint effects.
                            When specified, allowed values are NoSchedule, PreferNoSchedule and NoExecute.
                          type: string
                        key:
                          description: |-
                            Key is the taint key that the toleration applies to. Empty means match all taint keys.
                            If the key is empty, operator must be Exists; this combination means to match all values and all keys.
                          type: string
                        operator:
                          description: |-
                            Operator represents a key's relationship to the value.
                            Valid operators are Exists, Equal, Lt, and Gt. Defaults to Equal.
                            Exists is equivalent to wildcard for value, so that a pod can
                            tolerate all taints of a particular category.
                            Lt and Gt perform numeric comparisons (requires feature gate TaintTolerationComparisonOperators).
                          type: string
                        tolerationSeconds:
                          description: |-
                            TolerationSeconds represents the period of time the toleration (which must be
                            of effect NoExecute, otherwise this field is ignored) tolerates the taint. By default,
                            it is not set, which means tolerate the taint forever (do not evict). Zero and
                            negative values will be treated as 0 (evict immediately) by the system.
                          format: int64
                          type: integer
                        value:
                          description: |-
                            Value is the taint value the toleration matches to.
                            If the operator is Exists, the value should be empty, otherwise just a regular string.
                          type: string
                      type: object
                    type: array
                    x-kubernetes-list-type: atomic
                type: object
              schedule:
                description: |-
                  Schedule runs a once job again, with no pods in between: five cron fields, or @hourly, @daily,
                  @weekly, @monthly, @yearly or "@every 90m". Runs never overlap, and missed ones count as one.
                maxLength: 256
                type: string
                x-kubernetes-validations:
                - message: use five cron fields (minute, hour, day, month, weekday
                    from 0 to 6) such as '0 3 * * *', or @daily; a time zone goes
                    in timeZone
                  rule: self.matches('^@(hourly|daily|midnight|weekly|monthly|yearly|annually|every
                    ([0-9]{1,6}[smh]){1,3})$') || self.matches('(?i)^([*?]|[0-5]?[0-9](-[0-5]?[0-9])?)(/[1-9][0-9]*)?(,([*?]|[0-5]?[0-9](-[0-5]?[0-9])?)(/[1-9][0-9]*)?)*
                    +([*?]|([01]?[0-9]|2[0-3])(-([01]?[0-9]|2[0-3]))?)(/[1-9][0-9]*)?(,([*?]|([01]?[0-9]|2[0-3])(-([01]?[0-9]|2[0-3]))?)(/[1-9][0-9]*)?)*
                    +[-*?,/0-9]+ +[-*?,/0-9a-z]+ +[-*?,/0-6a-z]+$')
              sources:
                description: Sources are the places that documents come from.
                items:
                  description: Source is a named place that documents come from. It
                    has exactly one kind.
                  properties:
                    allowEmpty:
                      description: |-
                        AllowEmpty lets a listing with no documents remove all of the source's documents. Without it
                        such a listing is an error, since a volume that failed to mount looks the same.
                      type: boolean
                    bufferRef:
                      description: |-
                        BufferRef names the IngressBuffer whose policy the documents wait under. The default is
                        latestByKey with a capacity of 5000, which rejects pushes when it is full.
                      properties:
                        name:
                          description: Name is the object's name.
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          type: string
                      required:
                      - name
                      type: object
                    configMap:
                      description: ConfigMap reads each key of a ConfigMap as a document.
                      properties:
                        name:
                          description: Name is the object's name.
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          type: string
                      required:
                      - name
                      type: object
                    encoding:
                      description: |-
                        Encoding is that of the source's text files, such as shift_jis. Without it, UTF-8, UTF-16 and
                        Windows-1252 are told apart, and any other fails.
                      maxLength: 63
                      type: string
                    exclude:
                      description: Exclude leaves out the documents whose ids, or
                        whose folders, match one of these patterns.
                      items:
                        minLength: 1
                        type: string
                      maxItems: 256
                      type: array
                      x-kubernetes-list-type: atomic
                    files:
                      description: Files reads a folder and all below it.
                      properties:
                        claimName:
                          description: |-
                            ClaimName is the PersistentVolumeClaim that holds the folder. A cluster needs it, and
                            `sluice run` ignores it.
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          type: string
                        path:
                          description: |-
                            Path is the folder. In a cluster it is inside the claim, and the default is the claim's root.
                            For `sluice run`, a relative path starts at the manifest.
                          maxLength: 4096
                          minLength: 1
                          type: string
                      type: object
                      x-kubernetes-validations:
                      - message: give a path, and for a cluster the claimName of the
                          volume that holds it
                        rule: has(self.path) || has(self.claimName)
                    git:
                      description: Git reads the files of one commit of a repository.
                      properties:
                        credentialsSecretRef:
                          description: |-
                            CredentialsSecretRef names a Secret with username and password, or token; for SSH, with
                            identity and known_hosts.
                          properties:
                            name:
                              description: Name is the object's name.
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              type: string
                          required:
                          - name
                          type: object
                        ref:
                          description: Ref is a branch, a tag or a commit. The default
                            is the repository's default branch.
                          type: string
                        url:
                          description: URL is the repository's, over HTTPS or SSH.
                            `sluice run` also takes file://.
                          maxLength: 2048
                          minLength: 1
                          type: string
                      required:
                      - url
                      type: object
                    include:
                      description: |-
                        Include keeps only the documents whose ids match one of these patterns, such as **/*.md.
                        Hidden files are left out unless a pattern spells their dot, as .github/** does.
                      items:
                        minLength: 1
                        type: string
                      maxItems: 256
                      type: array
                      x-kubernetes-list-type: atomic
                    maxDocumentSize:
                      allOf:
                      - pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                      - pattern: ^[0-9]{1,18}(\.[0-9]{1,9})?([KMGTP]i|[mkMGTP])?$
                      anyOf:
                      - type: integer
                      - type: string
                      default: 100Mi
                      description: MaxDocumentSize is the size above which a document
                        fails without being read.
                      x-kubernetes-int-or-string: true
                    name:
                      description: Name identifies the source's documents in the index.
                        A source under a new name is read again.
                      maxLength: 63
                      pattern: ^[a-zA-Z0-9]([-a-zA-Z0-9_.]*[a-zA-Z0-9])?$
                      type: string
                    priority:
                      default: 1
                      description: 'Priority orders the job''s sources: the highest
                        is drained first.'
                      format: int32
                      minimum: 1
                      type: integer
                    prune:
                      default: true
                      description: Prune removes from the index what the source no
                        longer has.
                      type: boolean
                    push:
                      description: Push takes documents over HTTP. It needs mode continuous.
                      type: object
                    s3:
                      description: S3 reads the objects of a bucket, on any compatible
                        server.
                      properties:
                        bucket:
                          description: Bucket is the bucket's name.
                          minLength: 1
                          type: string
                        credentialsSecretRef:
                          description: |-
                            CredentialsSecretRef names a Secret with AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY. The
                            default is the pod's own identity.
                          properties:
                            name:
                              description: Name is the object's name.
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              type: string
                          required:
                          - name
                          type: object
                        endpoint:
                          description: Endpoint is the server's URL. The default is
                            Amazon's.
                          type: string
                        prefix:
                          description: Prefix is the folder to read. A document's
                            id is its key without it.
                          type: string
                        region:
                          description: Region is the bucket's. The default is to ask
                            the server.
                          type: string
                      required:
                      - bucket
                      type: object
                    web:
                      description: Web reads pages over HTTP.
                      properties:
                        requestsPerSecond:
                          default: 5
                          description: RequestsPerSecond limits what the whole job
                            asks of one host.
                          format: int32
                          minimum: 1
                          type: integer
                        sitemap:
                          description: Sitemap is the URL of a sitemap, or of an index
                            of them, whose pages are read.
                          maxLength: 2048
                          pattern: ^https?://[^/\s]
                          type: string
                        urls:
                          description: URLs are pages to read.
                          items:
                            description: WebAddress is a URL of HTTP or HTTPS.
                            maxLength: 2048
                            pattern: ^https?://[^/\s]
                            type: string
                          maxItems: 10000
                          type: array
                          x-kubernetes-list-type: atomic
                      type: object
                      x-kubernetes-validations:
                      - message: give urls, a sitemap or both
                        rule: has(self.sitemap) || has(self.urls) && size(self.urls)
                          > 0
                  required:
                  - name
                  type: object
                  x-kubernetes-validations:
                  - message: give each source exactly one of files, configMap, s3,
                      git, web and push; use a second source for a second kind
                    rule: '[has(self.files), has(self.configMap), has(self.s3), has(self.git),
                      has(self.web), has(self.push)].exists_one(kind, kind)'
                  - message: 'a push source takes all that is sent to it, as JSON:
                      remove include, exclude and encoding'
                    rule: '!has(self.push) || !has(self.include) && !has(self.exclude)
                      && !has(self.encoding)'
                maxItems: 64
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
                x-kubernetes-validations:
                - message: give at least one source
                  rule: size(self) > 0
              timeZone:
                description: TimeZone is that of the schedule, such as Europe/Berlin.
                  The default is UTC.
                maxLength: 64
                type: string
                x-kubernetes-validations:
                - message: use a name from the IANA database, such as Europe/Berlin
                  rule: self.matches('^[A-Z]') && self != 'Local' && timestamp('2000-01-01T00:00:00Z').getHours(self)
                    >= 0
              workers:
                default: 1
                description: |-
                  Workers is the number of pods, each of which has its share of the documents. More than one
                  needs Postgres. `sluice run` does all their work in one process.
                format: int32
                maximum: 256
                minimum: 1
                type: integer
            required:
            - knowledgeBase
            - sources
            type: object
            x-kubernetes-validations:
            - fieldPath: .workers
              message: 'SQLite has one writer: set workers to 1, or use index.postgres'
              rule: self.workers == 1 || has(self.index) && has(self.index.postgres)
            - fieldPath: .mode
              message: 'a push source needs a worker that stays: set mode to continuous'
              rule: self.mode == 'continuous' || !self.sources.exists(s, has(s.push))
            - fieldPath: .interval
              message: 'interval is for continuous jobs: set mode to continuous, or
                use schedule'
              rule: self.mode == 'continuous' || !has(self.interval)
            - fieldPath: .schedule
              message: 'a continuous job never ends, so it has no schedule: use interval,
                or set mode to once'
              rule: self.mode != 'continuous' || !has(self.schedule)
            - fieldPath: .timeZone
              message: 'timeZone is for a schedule: add one, or remove timeZone'
              rule: has(self.schedule) || !has(self.timeZone)
          status:
            default:
              observedGeneration: -1
            description: Status is the state of the current run. Only the operator
              writes it.
            properties:
              conditions:
                description: Conditions are Ready, Reconciling, Stalled, Complete,
                  Failed, Degraded and HeartbeatHealthy.
                items:
                  description: Condition contains details for one aspect of the current
                    state of this API Resource.
                  properties:
                    lastTransitionTime:
                      description: |-
                        lastTransitionTime is the last time the condition transitioned from one status to another.
                        This should be when the underlying condition changed.  If that is not known, then using the time when the API field changed is acceptable.
                      format: date-time
                      type: string
                    message:
                      description: |-
                        message is a human readable message indicating details about the transition.
                        This may be an empty string.
                      maxLength: 32768
                      type: string
                    observedGeneration:
                      description: |-
                        observedGeneration represents the .metadata.generation that the condition was set based upon.
                        For instance, if .metadata.generation is currently 12, but the .status.conditions[x].observedGeneration is 9, the condition is out of date
                        with respect to the current state of the instance.
                      format: int64
                      minimum: 0
                      type: integer
                    reason:
                      description: |-
                        reason contains a programmatic identifier indicating the reason for the condition's last transition.
                        Producers of specific condition types may define expected values and meanings for this field,
                        and whether the values are considered a guaranteed API.
                        The value should be a CamelCase string.
                        This field may not be empty.
                      maxLength: 1024
                      minLength: 1
                      pattern: ^[A-Za-z]([A-Za-z0-9_,:]*[A-Za-z0-9_])?$
                      type: string
                    status:
                      description: status of the condition, one of True, False, Unknown.
                      enum:
                      - "True"
                      - "False"
                      - Unknown
                      type: string
                    type:
                      description: type of condition in CamelCase or in foo.example.com/CamelCase.
                      maxLength: 316
                      pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*/)?(([A-Za-z0-9][-A-Za-z0-9_.]*)?[A-Za-z0-9])$
                      type: string
                  required:
                  - lastTransitionTime
                  - message
                  - reason
                  - status
                  - type
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              counters:
                description: Counters tell what the run has done so far.
                properties:
                  chunksError:
                    description: ChunksError counts the chunks that the embedder refused.
                    format: int64
                    type: integer
                  chunksProcessed:
                    description: ChunksProcessed counts the chunks that were embedded
                      and committed.
                    format: int64
                    type: integer
                  chunksSeen:
                    description: ChunksSeen counts the chunks cut from new and changed
                      documents.
                    format: int64
                    type: integer
                  chunksSkipped:
                    description: ChunksSkipped counts the chunks whose text already
                      had a vector.
                    format: int64
                    type: integer
                  docsDeleted:
                    description: DocsDeleted counts the documents removed from the
                      index.
                    format: int64
                    type: integer
                  docsDropped:
                    description: DocsDropped counts the pushed documents that a buffer
                      dropped.
                    format: int64
                    type: integer
                  docsError:
                    description: DocsError counts the documents that failed, and keep
                      their previous version.
                    format: int64
                    type: integer
                  docsIgnored:
                    description: DocsIgnored counts the files of a kind that Sluice
                      does not read.
                    format: int64
                    type: integer
                  docsIndexed:
                    description: DocsIndexed counts the new and changed documents
                      that were committed.
                    format: int64
                    type: integer
                  docsSeen:
                    description: DocsSeen counts the documents found in the sources.
                    format: int64
                    type: integer
                  docsUnchanged:
                    description: DocsUnchanged counts the documents that the index
                      already held as they are.
                    format: int64
                    type: integer
                  tokensEmbedded:
                    description: |-
                      TokensEmbedded counts the tokens of the chunks that were embedded. Where chunks are measured in
                      characters it is an estimate: a quarter of those.
                    format: int64
                    type: integer
                  tokensSaved:
                    description: TokensSaved counts, likewise, the tokens of the skipped
                      chunks and the unchanged documents.
                    format: int64
                    type: integer
                type: object
              finishedAt:
                description: FinishedAt is when the run completed, failed or was canceled.
                format: date-time
                type: string
              image:
                description: Image is what the latest workers ran.
                type: string
              lastError:
                description: LastError is the cause of a failed run, or else the latest
                  fault of the whole job.
                type: string
              lastHandledRun:
                description: LastHandledRun is the last value of the annotation ingest.sluice.dev/run
                  that started a run.
                type: string
              nextRunAt:
                description: NextRunAt is when the schedule is next due. It is absent
                  while the job is paused or canceled.
                format: date-time
                type: string
              observedGeneration:
                description: |-
                  ObservedGeneration is the generation that this status describes; -1 until an operator has
                  seen the job.
                format: int64
                type: integer
              phase:
                description: Phase is where the run stands.
                enum:
                - NotStarted
                - Running
                - Paused
                - Completed
                - Failed
                - Canceled
                type: string
              recentFailures:
                description: RecentFailures are the last documents that failed. The
                  index keeps them all.
                items:
                  description: Failure is a document that is not in the index as its
                    source has it.
                  properties:
                    document:
                      description: Document is the document's id.
                      type: string
                    reason:
                      description: Reason says what went wrong.
                      type: string
                    source:
                      description: Source is the name of the document's source.
                      type: string
                  required:
                  - document
                  - reason
                  - source
                  type: object
                maxItems: 10
                type: array
                x-kubernetes-list-type: atomic
              run:
                description: Run identifies the run, and what it was started for.
                properties:
                  id:
                    description: ID is in the name of the run's batch Job, and in
                      its workers' reports.
                    type: string
                  since:
                    description: Since is when the operator first saw the run under
                      way, or over. The schedule counts from it.
                    format: date-time
                    type: string
                  specHash:
                    description: SpecHash is the hash of the spec that the run was
                      started for.
                    type: string
                required:
                - id
                - specHash
                type: object
              service:
                description: Service names the workers' Service, and the Secret that
                  holds its bearer token.
                type: string
              startedAt:
                description: StartedAt is when a worker first took up the run.
                format: date-time
                type: string
            type: object
        required:
        - spec
        type: object
    served: true
    storage: true
    subresources:
      status: {}
