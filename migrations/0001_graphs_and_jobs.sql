-- The current version of each graph. `source` is JSON: its description and the snapshots that make it.
CREATE TABLE graphs (
    name   TEXT PRIMARY KEY NOT NULL,
    source TEXT NOT NULL
) STRICT;

CREATE TABLE jobs (
    -- A UUIDv7, so ids sort by time of submission.
    id              TEXT PRIMARY KEY NOT NULL,
    graph           TEXT NOT NULL,
    kind            TEXT NOT NULL,
    -- 'queued' until the job ends: after a restart, a job that was running is queued again.
    state           TEXT NOT NULL,
    cancel_asked    INTEGER NOT NULL DEFAULT 0,
    -- Unix milliseconds.
    finished_at     INTEGER,
    idempotency_key TEXT UNIQUE,
    labels          TEXT NOT NULL,
    -- Set once the job has an exact result: the graph version and the question that it answers.
    reuse_key       TEXT,
    -- Until the job ends: its graph version, as in graphs.source.
    source          TEXT,
    -- The job as the API shows it.
    document        TEXT NOT NULL
) STRICT;

CREATE INDEX jobs_by_graph ON jobs (graph, id);
CREATE INDEX jobs_by_end ON jobs (finished_at);
-- A question can hold megabytes of ids, so only its start is indexed.
CREATE INDEX jobs_by_question ON jobs (substr(reuse_key, 1, 256));

CREATE TABLE checkpoints (
    job   TEXT PRIMARY KEY NOT NULL REFERENCES jobs (id) ON DELETE CASCADE,
    bytes BLOB NOT NULL
) STRICT;
