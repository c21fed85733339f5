-- Files in this folder are run in order, each once. A database's user_version is the number of the last one run.
-- A released file never changes: a new schema is a new file that migrates the old one.

-- `content` is JSON, and `id` the SHA-256 of `kind`, a space and `content`, which both removes duplicates and shows damage.
CREATE TABLE entries (
    id      TEXT PRIMARY KEY,
    kind    TEXT NOT NULL CHECK (kind IN ('conflict', 'feasible')),
    content TEXT NOT NULL
);

-- An entry applies to a problem only if each of its subjects (a shape, a start pose, ...) has this digest there.
CREATE TABLE dependencies (
    subject TEXT NOT NULL,
    digest  TEXT NOT NULL,
    entry   TEXT NOT NULL REFERENCES entries (id),
    PRIMARY KEY (subject, digest, entry)
) WITHOUT ROWID;
