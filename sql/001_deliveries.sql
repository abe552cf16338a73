-- One row an operator whose days have been loaded.
CREATE TABLE operators (
    operator    text PRIMARY KEY,
    timezone    text,
    zones_stamp text NOT NULL  -- the version of the zones file that `zones` holds
);

-- One row a zone of an operator's zones file.
CREATE TABLE zones (
    operator text NOT NULL,
    zone_id  text NOT NULL,
    name     text NOT NULL,
    lon      double precision NOT NULL,  -- a point inside the zone, in WGS 84
    lat      double precision NOT NULL,
    geojson  text NOT NULL,
    PRIMARY KEY (operator, zone_id)
);

-- The ledger: one row a file that was seen in a drop folder.
CREATE TABLE drops (
    operator      text NOT NULL,
    path          text NOT NULL,     -- within the drop folder
    size_bytes    bigint NOT NULL,
    modified_ns   bigint NOT NULL,
    digest        text NOT NULL,     -- XXH3-128 of its bytes
    reading_stamp text NOT NULL,     -- the settings that it was read with
    state         text NOT NULL,     -- read, skipped, refused or removed
    message       text NOT NULL,     -- why it was skipped or refused
    proves        text NOT NULL,     -- JSON: the decimal mark and order of dates that it shows
    read_at       timestamp NOT NULL,  -- UTC
    PRIMARY KEY (operator, path)
);

-- The ledger: one row a file and a day that it gave.
CREATE TABLE drop_days (
    operator    text NOT NULL,
    path        text NOT NULL,
    date        date NOT NULL,
    digest      text NOT NULL,     -- of the version of the file that gave the day
    modified_ns bigint NOT NULL,
    part        text NOT NULL,     -- the rows' name in the store; empty if the file was refused
    refusal     text NOT NULL,
    gone        boolean NOT NULL,  -- the file was removed, or no longer holds the day
    PRIMARY KEY (operator, path, date)
);

-- Internal. One row a day that a subject has finished, with a hash of all that it was computed from.
CREATE TABLE finished (
    operator text NOT NULL,
    subject  text NOT NULL,
    date     date NOT NULL,
    stamp    text NOT NULL,
    PRIMARY KEY (operator, subject, date)
);

-- One row an operator and day.
CREATE TABLE days (
    operator  text NOT NULL,
    date      date NOT NULL,
    state     text NOT NULL,  -- delivered, partial, refused or late
    reason    text NOT NULL,
    row_count bigint NOT NULL,
    zones     integer NOT NULL,
    slots     integer NOT NULL,
    total     double precision,  -- null where no delivery is in force
    PRIMARY KEY (operator, date)
);

-- One row a kind of thing that validation found in a day.
CREATE TABLE findings (
    operator text NOT NULL,
    date     date NOT NULL,
    kind     text NOT NULL,
    refuses  boolean NOT NULL,
    count    bigint NOT NULL,
    file     text NOT NULL,
    message  text NOT NULL  -- may quote rows, so it is for analysts only
);
CREATE INDEX findings_by_day ON findings (operator, date);

-- One row an asset check and day, as Dagster shows it.
CREATE TABLE checks (
    operator text NOT NULL,
    date     date NOT NULL,
    name     text NOT NULL,
    passed   boolean NOT NULL,
    detail   text NOT NULL,
    PRIMARY KEY (operator, date, name)
);

-- One row an operator and day, with its four checks.
CREATE VIEW data_health AS
SELECT d.operator, d.date, d.state, d.reason, d.row_count, d.zones, d.slots, d.total,
       a.passed AS delivered, b.passed AS valid, c.passed AS slots_complete, e.passed AS history_available
FROM days d
LEFT JOIN checks a ON (a.operator, a.date, a.name) = (d.operator, d.date, 'delivered')
LEFT JOIN checks b ON (b.operator, b.date, b.name) = (d.operator, d.date, 'valid')
LEFT JOIN checks c ON (c.operator, c.date, c.name) = (d.operator, d.date, 'slots_complete')
LEFT JOIN checks e ON (e.operator, e.date, e.name) = (d.operator, d.date, 'history_available');
