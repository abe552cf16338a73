-- One row an event: signals, alarms or clusters that belong together, from any method.
CREATE TABLE events (
    operator   text NOT NULL,
    event_id   text NOT NULL,  -- unique in the database, and kept as the event grows or is recomputed
    source     text NOT NULL,  -- flows, alarms or scan
    kind       text NOT NULL,
    first_date date NOT NULL,
    last_date  date NOT NULL,
    start_time timestamp NOT NULL,  -- on the operator's clock
    end_time   timestamp NOT NULL,  -- exclusive
    level      smallint NOT NULL,
    strength   double precision NOT NULL,  -- ranks events: log10 of the days that chance takes to give its like
    count      double precision NOT NULL,
    expected   double precision NOT NULL,
    sentence   text NOT NULL,
    headline   text NOT NULL,  -- the sentence with no count in it and no main origin
    lon        double precision,
    lat        double precision,
    PRIMARY KEY (event_id)
);
CREATE INDEX events_by_date ON events (operator, last_date, first_date);

-- One row an event and one of its zones or sites.
CREATE TABLE event_places (
    event_id text NOT NULL,
    place_id text NOT NULL,
    count    double precision NOT NULL,
    expected double precision NOT NULL,
    PRIMARY KEY (event_id, place_id)
);

-- One row an event and one of the cells that made most of it.
CREATE TABLE event_flows (
    event_id    text NOT NULL,
    origin      text NOT NULL,
    destination text NOT NULL,
    count       double precision NOT NULL,
    expected    double precision NOT NULL,
    PRIMARY KEY (event_id, origin, destination)
);
