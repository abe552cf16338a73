-- One row a site of an operator's sites file.
CREATE TABLE sites (
    operator text NOT NULL,
    site_id  text NOT NULL,
    name     text NOT NULL,
    lon      double precision NOT NULL,  -- WGS 84
    lat      double precision NOT NULL,
    PRIMARY KEY (operator, site_id)
);

-- One row a site and time step with an alarm.
CREATE TABLE alarms (
    operator   text NOT NULL,
    date       date NOT NULL,
    site_id    text NOT NULL,
    start_time timestamp NOT NULL,  -- on the operator's clock
    end_time   timestamp NOT NULL,  -- exclusive
    level      smallint NOT NULL,   -- 1, 2, 3: the site gives such a score once in 4 hours, a day, a week
    score      double precision NOT NULL,  -- log10 of those hours
    service    text NOT NULL,       -- the one that is furthest above its usual; empty in a feed with no services
    count      double precision NOT NULL,  -- of that service
    expected   double precision NOT NULL
);
CREATE INDEX alarms_by_site ON alarms (operator, date, site_id);

-- One row a stretch of a day in which a site was out.
CREATE TABLE site_outages (
    operator   text NOT NULL,
    date       date NOT NULL,
    site_id    text NOT NULL,
    start_time timestamp NOT NULL,
    end_time   timestamp NOT NULL,  -- exclusive
    kind       text NOT NULL        -- silent (no counts) or zeros
);
CREATE INDEX site_outages_by_day ON site_outages (operator, date);

-- One row a series that a week's model leaves out, and that so cannot alarm in that week.
CREATE TABLE series_left_out (
    operator text NOT NULL,
    week     date NOT NULL,  -- its Monday
    site_id  text NOT NULL,
    service  text NOT NULL,
    reason   text NOT NULL
);
CREATE INDEX series_left_out_by_week ON series_left_out (operator, week);
