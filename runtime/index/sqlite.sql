-- Schema version 1. docs/index.md describes what other programs may rely on.

CREATE TABLE knowledge_bases (
  kb_id           TEXT PRIMARY KEY,
  embedder        TEXT NOT NULL,
  model           TEXT NOT NULL,
  revision        TEXT NOT NULL,
  dimensions      INTEGER NOT NULL,
  document_prefix TEXT NOT NULL,
  query_prefix    TEXT NOT NULL
) STRICT;

-- The vector comes before the text, so that a search need not step over it.
CREATE TABLE embeddings_index (
  id           INTEGER PRIMARY KEY,
  kb_id        TEXT NOT NULL,
  content_hash TEXT NOT NULL,
  vector       BLOB NOT NULL,
  content      TEXT NOT NULL,
  UNIQUE (kb_id, content_hash)
) STRICT;

CREATE TABLE jobs (
  id         INTEGER PRIMARY KEY,
  kb_id      TEXT NOT NULL,
  namespace  TEXT NOT NULL,
  name       TEXT NOT NULL,
  run        TEXT NOT NULL,
  run_number INTEGER NOT NULL,
  UNIQUE (kb_id, namespace, name)
) STRICT;

CREATE TABLE checkpoints (
  job_id INTEGER NOT NULL REFERENCES jobs,
  worker INTEGER NOT NULL,
  epoch  INTEGER NOT NULL,
  batch  INTEGER NOT NULL,
  tally  TEXT NOT NULL,
  PRIMARY KEY (job_id, worker)
) STRICT;

-- digest is empty while the index holds no version of the document.
CREATE TABLE documents (
  id         INTEGER PRIMARY KEY,
  job_id     INTEGER NOT NULL REFERENCES jobs,
  source     TEXT NOT NULL,
  document   TEXT NOT NULL,
  state      TEXT NOT NULL,
  reason     TEXT NOT NULL DEFAULT '',
  version    TEXT NOT NULL DEFAULT '',
  digest     TEXT NOT NULL DEFAULT '',
  run_number INTEGER NOT NULL DEFAULT 0,
  tokens     INTEGER NOT NULL DEFAULT 0,
  metadata   TEXT NOT NULL DEFAULT '{}',
  UNIQUE (job_id, source, document)
) STRICT;

CREATE TABLE document_chunks (
  document_id INTEGER NOT NULL REFERENCES documents,
  ordinal     INTEGER NOT NULL,
  chunk_id    INTEGER NOT NULL REFERENCES embeddings_index,
  metadata    TEXT NOT NULL,
  PRIMARY KEY (document_id, ordinal)
) STRICT, WITHOUT ROWID;

CREATE INDEX document_chunks_by_chunk ON document_chunks (chunk_id);

-- Chunks that a job may have left with no reference, so that a sweep need not read all the others.
CREATE TABLE loose_chunks (
  job_id   INTEGER NOT NULL REFERENCES jobs,
  worker   INTEGER NOT NULL,
  chunk_id INTEGER NOT NULL,
  due      INTEGER NOT NULL,
  kept_for INTEGER NOT NULL DEFAULT 0, -- A document that failed, and will need the chunk again.
  PRIMARY KEY (job_id, worker, chunk_id)
) STRICT, WITHOUT ROWID;

-- The workers that are through with their share of a scan.
CREATE TABLE arrivals (
  job_id  INTEGER NOT NULL REFERENCES jobs,
  worker  INTEGER NOT NULL,
  good    INTEGER NOT NULL,
  failed  INTEGER NOT NULL,
  example TEXT NOT NULL,
  PRIMARY KEY (job_id, worker)
) STRICT;

-- The latest pushed event of each document. A deletion's row goes once it has been applied.
CREATE TABLE journal (
  event       INTEGER PRIMARY KEY AUTOINCREMENT,
  job_id      INTEGER NOT NULL REFERENCES jobs,
  source      TEXT NOT NULL,
  document    TEXT NOT NULL,
  shard       INTEGER NOT NULL,
  state       TEXT NOT NULL DEFAULT 'pending',
  reason      TEXT NOT NULL DEFAULT '',
  dropped_in  INTEGER NOT NULL DEFAULT 0,
  deleted     INTEGER NOT NULL,
  revived     INTEGER NOT NULL, -- It took the place of a deletion that its worker may not have seen.
  lane        TEXT NOT NULL,
  size        INTEGER NOT NULL,
  metadata    TEXT NOT NULL,
  body        BLOB NOT NULL,
  UNIQUE (job_id, source, document)
) STRICT;

CREATE INDEX journal_in_order ON journal (job_id, source, event);

CREATE VIEW chunks AS
SELECT j.kb_id, j.namespace, j.name AS job, d.source, d.document, r.ordinal,
       e.content, e.content_hash, json_patch(d.metadata, r.metadata) AS metadata, e.vector
FROM jobs j
JOIN documents d ON d.job_id = j.id
JOIN document_chunks r ON r.document_id = d.id
JOIN embeddings_index e ON e.id = r.chunk_id;
