-- One row an event from flows, as its own operator's data show it. Other operators may overrule this in `events`.
CREATE TABLE flow_events (
    event_id  text PRIMARY KEY,
    operator  text NOT NULL,
    direction text NOT NULL,     -- upper or lower; empty for a copied day
    territory boolean NOT NULL,  -- it is of the whole territory, and so has no rows in event_places
    fault     text NOT NULL,     -- why it is a suspected feed fault: uniform, vanished, copy, gone, unseen or empty
    own_kind     text NOT NULL,
    own_sentence text NOT NULL,
    own_headline text NOT NULL
);

-- One row an event from flows and another operator that covers its place and has scores for its time.
CREATE TABLE event_confirmations (
    event_id       text NOT NULL,
    operator       text NOT NULL,  -- the other operator
    confirms       boolean NOT NULL,
    other_event_id text,           -- its event in the same direction, place and time; null if it does not confirm
    PRIMARY KEY (event_id, operator)
);
