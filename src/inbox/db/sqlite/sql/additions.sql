-- What version 0.1.2 adds to format 1. Version 0.1.1 ignores all of it. Each step is a transaction
-- of its own and is named after what it creates. Building an index reads its table once, under a
-- lock, but writes little.

-- step: bysubject
ALTER TABLE events ADD COLUMN subject TEXT;
ALTER TABLE events ADD COLUMN subject_key BIGINT;
CREATE INDEX bysubject ON events (subject, id) WHERE subject IS NOT NULL;

-- step: subjectkey
ALTER TABLE work ADD COLUMN subject_key BIGINT;
ALTER TABLE work ADD COLUMN queue TEXT;
ALTER TABLE work ADD COLUMN waits_for TEXT;
CREATE INDEX subjectkey ON work (subject_key, event)
WHERE subject_key IS NOT NULL AND due IS NOT NULL;

-- step: ready
CREATE INDEX ready ON work (endpoint, queue, due, event)
WHERE queue IS NOT NULL AND waits_for IS NULL AND owner IS NULL AND due IS NOT NULL;

-- step: blocked
CREATE INDEX blocked ON work (endpoint, subject_key, event)
WHERE waits_for = 'subject' AND due IS NOT NULL;

-- step: delayed
CREATE INDEX delayed ON work (endpoint, due) WHERE waits_for = 'retry';

-- step: retrying
CREATE INDEX retrying ON work (endpoint, event) WHERE error IS NOT NULL AND due IS NOT NULL;

-- step: deadletters
CREATE INDEX deadletters ON work (endpoint, event) WHERE due IS NULL;

-- step: unhandled
CREATE INDEX unhandled ON attempts (event)
WHERE status BETWEEN 200 AND 299 AND error IS NOT NULL;

-- step: pauses
CREATE TABLE pauses (endpoint TEXT PRIMARY KEY, paused_at BIGINT NOT NULL);

-- step: refusals
CREATE TABLE refusals (
    hour BIGINT NOT NULL,
    endpoint TEXT NOT NULL,
    code TEXT NOT NULL,
    requests BIGINT NOT NULL,
    PRIMARY KEY (hour, endpoint, code)
);

-- step: catchups
CREATE TABLE catchups (
    endpoint TEXT NOT NULL,
    hook TEXT NOT NULL,
    owner BIGINT,
    lease_ends BIGINT NOT NULL,
    ended_at BIGINT NOT NULL,
    state TEXT NOT NULL,
    PRIMARY KEY (endpoint, hook)
);

-- step: missed
CREATE TABLE missed (
    endpoint TEXT NOT NULL,
    hook TEXT NOT NULL,
    event_id TEXT NOT NULL,
    state TEXT NOT NULL,
    PRIMARY KEY (endpoint, hook, event_id)
);
