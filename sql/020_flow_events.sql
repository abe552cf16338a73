-- One row an event from flows. The `plain_` columns are what `events` holds if it is no suspected feed fault.
CREATE TABLE flow_events (
    event_id       text PRIMARY KEY,
    operator       text NOT NULL,
    territory      boolean NOT NULL,  -- it is of the whole territory, and so has no rows in event_places
    inbound        boolean NOT NULL,  -- its counts are arrivals, not departures
    fault          text NOT NULL,     -- why it is a suspected fault: uniform, vanished, copy, gone, unseen; or empty
    own_fault      text NOT NULL,     -- the same from its own operator's data alone
    plain_kind     text NOT NULL,
    plain_sentence text NOT NULL,
    plain_headline text NOT NULL
);

-- Internal. One row an operator and day that had scores, and so was searched for events.
CREATE TABLE event_days (
    operator   text NOT NULL,
    date       date NOT NULL,
    change_pct double precision NOT NULL,  -- all trips between zones, against the usual
    PRIMARY KEY (operator, date)
);

-- One row an event from flows and another operator that covers its place and has scores for its time.
CREATE TABLE event_confirmations (
    event_id       text NOT NULL,
    operator       text NOT NULL,     -- the other operator
    confirms       boolean NOT NULL,
    contradicts    boolean NOT NULL,  -- it sees nothing, where it could not have missed a change of that size
    other_event_id text,              -- its event in the same direction, place and time; null if it does not confirm
    PRIMARY KEY (event_id, operator)
);
