-- Schema version 1. docs/index.md describes what other programs may rely on, and sqlite.sql what
-- the tables are for. Names are ordered by their bytes, as in SQLite. There are no foreign keys: a
-- check for each row would cost more than the row.

CREATE TABLE @knowledge_bases (
  kb_id           text PRIMARY KEY,
  embedder        text NOT NULL,
  model           text NOT NULL,
  revision        text NOT NULL,
  dimensions      integer NOT NULL,
  document_prefix text NOT NULL,
  query_prefix    text NOT NULL
);

-- Each knowledge base has a partition, so building its index holds up no other.
CREATE TABLE @embeddings_index (
  id           bigserial,
  kb_id        text COLLATE "C" NOT NULL,
  content_hash text COLLATE "C" NOT NULL,
  vector       $pgvector.vector NOT NULL,
  content      text NOT NULL,
  PRIMARY KEY (id, kb_id),
  UNIQUE (kb_id, content_hash)
) PARTITION BY LIST (kb_id);

CREATE TABLE @jobs (
  id         bigserial PRIMARY KEY,
  kb_id      text NOT NULL,
  namespace  text COLLATE "C" NOT NULL,
  name       text COLLATE "C" NOT NULL,
  run        text NOT NULL,
  run_number bigint NOT NULL,
  UNIQUE (kb_id, namespace, name)
);

CREATE TABLE @checkpoints (
  job_id bigint NOT NULL,
  worker bigint NOT NULL,
  epoch  bigint NOT NULL,
  batch  bigint NOT NULL,
  tally  text NOT NULL,
  PRIMARY KEY (job_id, worker)
);

CREATE TABLE @documents (
  id         bigserial PRIMARY KEY,
  job_id     bigint NOT NULL,
  source     text COLLATE "C" NOT NULL,
  document   text COLLATE "C" NOT NULL,
  state      text NOT NULL,
  reason     text NOT NULL DEFAULT '',
  version    text NOT NULL DEFAULT '',
  digest     text NOT NULL DEFAULT '',
  run_number bigint NOT NULL DEFAULT 0,
  tokens     bigint NOT NULL DEFAULT 0,
  metadata   text NOT NULL DEFAULT '{}',
  UNIQUE (job_id, source, document)
);

CREATE TABLE @document_chunks (
  document_id bigint NOT NULL,
  ordinal     bigint NOT NULL,
  chunk_id    bigint NOT NULL,
  metadata    text NOT NULL,
  PRIMARY KEY (document_id, ordinal)
);

CREATE INDEX document_chunks_by_chunk ON @document_chunks (chunk_id);

CREATE TABLE @loose_chunks (
  job_id   bigint NOT NULL,
  worker   bigint NOT NULL,
  chunk_id bigint NOT NULL,
  due      integer NOT NULL,
  kept_for bigint NOT NULL DEFAULT 0,
  PRIMARY KEY (job_id, worker, chunk_id)
);

CREATE TABLE @arrivals (
  job_id  bigint NOT NULL,
  worker  bigint NOT NULL,
  good    bigint NOT NULL,
  failed  bigint NOT NULL,
  example text NOT NULL,
  PRIMARY KEY (job_id, worker)
);

CREATE TABLE @journal (
  event      bigserial PRIMARY KEY,
  job_id     bigint NOT NULL,
  source     text COLLATE "C" NOT NULL,
  document   text COLLATE "C" NOT NULL,
  shard      bigint NOT NULL,
  state      text NOT NULL DEFAULT 'pending',
  reason     text NOT NULL DEFAULT '',
  dropped_in bigint NOT NULL DEFAULT 0,
  deleted    boolean NOT NULL,
  revived    boolean NOT NULL,
  lane       text NOT NULL,
  size       bigint NOT NULL,
  metadata   text NOT NULL,
  body       bytea NOT NULL,
  UNIQUE (job_id, source, document)
);

CREATE INDEX journal_in_order ON @journal (job_id, source, event);
CREATE INDEX journal_pending ON @journal (job_id, source, shard) WHERE state = 'pending';

CREATE VIEW @chunks AS
SELECT e.kb_id, j.namespace, j.name AS job, d.source, d.document, r.ordinal,
       e.content, e.content_hash, d.metadata::jsonb || r.metadata::jsonb AS metadata, e.vector
FROM @jobs j
JOIN @documents d ON d.job_id = j.id
JOIN @document_chunks r ON r.document_id = d.id
JOIN @embeddings_index e ON e.id = r.chunk_id;
