---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: ingressbuffers.ingest.sluice.dev
spec:
  group: ingest.sluice.dev
  names:
    categories:
    - sluice
    kind: IngressBuffer
    listKind: IngressBufferList
    plural: ingressbuffers
    shortNames:
    - ib
    - ibuf
    singular: ingressbuffer
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.mode
      name: Mode
      type: string
    - jsonPath: .spec.capacity
      name: Capacity
      type: integer
    - jsonPath: .status.pending
      name: Pending
      type: integer
    - jsonPath: .status.drainedTotal
      name: Drained
      type: integer
    - jsonPath: .status.droppedTotal
      name: Dropped
      type: integer
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    - jsonPath: .status.jobs
      name: Jobs
      priority: 1
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].message
      name: Status
      priority: 1
      type: string
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: |-
          IngressBuffer is a policy for the documents that wait to be loaded: how many may, which go first,
          and what happens when there are too many. Each source that names it gets its own instance in each
          worker.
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
            description: Spec is the policy. An edit reaches running workers, and
              loses nothing that is pending.
            properties:
              budget:
                description: Budget limits each drain of this buffer.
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
                type: object
              capacity:
                description: Capacity is the most items that may be pending, in all
                  lanes together. It is required.
                format: int32
                minimum: 1
                type: integer
              key:
                default: item.id
                description: Key is a CEL expression over item.id, item.lane, item.source,
                  item.size and item.metadata.
                maxLength: 4096
                type: string
              lanes:
                description: |-
                  Lanes give some items precedence. An item goes to its own lane, else to the first whose when
                  holds, else to "default". A lane that is not listed has priority 1.
                items:
                  description: Lane is a class of items.
                  properties:
                    minItems:
                      description: MinItems are served in each drain before priority
                        counts, so that the lane cannot starve.
                      format: int32
                      minimum: 0
                      type: integer
                    name:
                      description: Name is what an event calls the lane.
                      maxLength: 63
                      minLength: 1
                      type: string
                    priority:
                      default: 1
                      description: 'Priority orders the lanes: the highest is drained
                        first, and the lowest loses on overflow.'
                      format: int32
                      minimum: 1
                      type: integer
                    weight:
                      default: 1
                      description: Weight is the lane's share of a drain among lanes
                        of the same priority.
                      format: int32
                      minimum: 1
                      type: integer
                    when:
                      description: When is a CEL expression, as for key, that is true
                        for the items of this lane.
                      maxLength: 4096
                      type: string
                  required:
                  - name
                  type: object
                maxItems: 256
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              mode:
                description: |-
                  Mode says what an arrival does to a pending item with the same key: dedupSet keeps the first,
                  latestByKey keeps the last, and queue keeps both.
                enum:
                - dedupSet
                - latestByKey
                - queue
                type: string
              ordering:
                default: none
                description: Ordering is fifo to drain each lane's keys in the order
                  that they first arrived.
                enum:
                - none
                - fifo
                type: string
              overflow:
                default: dropOldest
                description: |-
                  Overflow says what a pushed event does to a full buffer. The lane of the lowest priority loses
                  its oldest item (dropOldest), its newest (dropNewest) or all (dropBuffer); or the request is
                  refused (reject). Other sources wait for room.
                enum:
                - dropOldest
                - dropNewest
                - dropBuffer
                - reject
                type: string
            required:
            - mode
            type: object
            x-kubernetes-validations:
            - fieldPath: .capacity
              message: 'give a capacity: the most items that may be pending, such
                as 5000'
              reason: FieldValueRequired
              rule: has(self.capacity)
            - fieldPath: .ordering
              message: 'a queue is always first in, first out: remove ordering'
              rule: '!(self.mode == ''queue'' && self.ordering == ''fifo'')'
          status:
            default:
              observedGeneration: -1
            description: Status sums the buffer's instances. Only the operator writes
              it.
            properties:
              accepted:
                description: Accepted is the last spec that compiled. Workers go by
                  it while the spec does not.
                properties:
                  budget:
                    description: Budget limits each drain of this buffer.
                    properties:
                      maxItems:
                        description: MaxItems is the most documents that a drain takes.
                        format: int32
                        minimum: 1
                        type: integer
                      maxMillis:
                        description: MaxMillis is the time after which a drain takes
                          no more.
                        format: int32
                        minimum: 1
                        type: integer
                    type: object
                  capacity:
                    description: Capacity is the most items that may be pending, in
                      all lanes together. It is required.
                    format: int32
                    minimum: 1
                    type: integer
                  key:
                    default: item.id
                    description: Key is a CEL expression over item.id, item.lane,
                      item.source, item.size and item.metadata.
                    maxLength: 4096
                    type: string
                  lanes:
                    description: |-
                      Lanes give some items precedence. An item goes to its own lane, else to the first whose when
                      holds, else to "default". A lane that is not listed has priority 1.
                    items:
                      description: Lane is a class of items.
                      properties:
                        minItems:
                          description: MinItems are served in each drain before priority
                            counts, so that the lane cannot starve.
                          format: int32
                          minimum: 0
                          type: integer
                        name:
                          description: Name is what an event calls the lane.
                          maxLength: 63
                          minLength: 1
                          type: string
                        priority:
                          default: 1
                          description: 'Priority orders the lanes: the highest is
                            drained first, and the lowest loses on overflow.'
                          format: int32
                          minimum: 1
                          type: integer
                        weight:
                          default: 1
                          description: Weight is the lane's share of a drain among
                            lanes of the same priority.
                          format: int32
                          minimum: 1
                          type: integer
                        when:
                          description: When is a CEL expression, as for key, that
                            is true for the items of this lane.
                          maxLength: 4096
                          type: string
                      required:
                      - name
                      type: object
                    maxItems: 256
                    type: array
                    x-kubernetes-list-map-keys:
                    - name
                    x-kubernetes-list-type: map
                  mode:
                    description: |-
                      Mode says what an arrival does to a pending item with the same key: dedupSet keeps the first,
                      latestByKey keeps the last, and queue keeps both.
                    enum:
                    - dedupSet
                    - latestByKey
                    - queue
                    type: string
                  ordering:
                    default: none
                    description: Ordering is fifo to drain each lane's keys in the
                      order that they first arrived.
                    enum:
                    - none
                    - fifo
                    type: string
                  overflow:
                    default: dropOldest
                    description: |-
                      Overflow says what a pushed event does to a full buffer. The lane of the lowest priority loses
                      its oldest item (dropOldest), its newest (dropNewest) or all (dropBuffer); or the request is
                      refused (reject). Other sources wait for room.
                    enum:
                    - dropOldest
                    - dropNewest
                    - dropBuffer
                    - reject
                    type: string
                required:
                - mode
                type: object
                x-kubernetes-validations:
                - fieldPath: .capacity
                  message: 'give a capacity: the most items that may be pending, such
                    as 5000'
                  reason: FieldValueRequired
                  rule: has(self.capacity)
                - fieldPath: .ordering
                  message: 'a queue is always first in, first out: remove ordering'
                  rule: '!(self.mode == ''queue'' && self.ordering == ''fifo'')'
              conditions:
                description: Conditions are Ready and Stalled.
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
              dedupedTotal:
                description: DedupedTotal counts the arrivals that a pending item
                  stood for.
                format: int64
                type: integer
              drainedTotal:
                description: DrainedTotal counts the items handed to the loader.
                format: int64
                type: integer
              droppedTotal:
                description: DroppedTotal counts the items that the policy dropped.
                format: int64
                type: integer
              ingestedTotal:
                description: IngestedTotal counts the arrivals.
                format: int64
                type: integer
              jobs:
                description: Jobs are the IngestionJobs that use the buffer.
                items:
                  type: string
                type: array
                x-kubernetes-list-type: set
              lanes:
                description: Lanes gives the figures of each lane, by name.
                items:
                  description: LaneMetrics count what has passed through one lane.
                  properties:
                    drainedTotal:
                      description: DrainedTotal counts the items handed to the loader.
                      format: int64
                      type: integer
                    droppedTotal:
                      description: DroppedTotal counts the items that the policy dropped.
                      format: int64
                      type: integer
                    name:
                      description: Name is the lane's.
                      type: string
                    pending:
                      description: Pending counts the items that wait now.
                      format: int64
                      type: integer
                  required:
                  - name
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              observedGeneration:
                description: |-
                  ObservedGeneration is the generation that this status describes; -1 until an operator has
                  seen the buffer.
                format: int64
                type: integer
              peakPending:
                description: PeakPending sums the most items that each instance has
                  held.
                format: int64
                type: integer
              pending:
                description: Pending counts the items that wait now.
                format: int64
                type: integer
              replacedTotal:
                description: ReplacedTotal counts the arrivals that took a pending
                  item's place.
                format: int64
                type: integer
            type: object
        required:
        - spec
        type: object
    served: true
    storage: true
    subresources:
      status: {}
