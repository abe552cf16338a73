-- One row a zone total whose calibrated score reaches a level in one frame.
CREATE TABLE scores (
    operator text NOT NULL,
    date     date NOT NULL,
    slot     text NOT NULL,  -- its start on the operator's clock, such as 20:00, or day
    kind     text NOT NULL,  -- inbound or outbound
    zone_id  text NOT NULL,
    count    double precision NOT NULL,
    usual    double precision NOT NULL,  -- the count of an ordinary day
    expected double precision NOT NULL,  -- the count to expect, given the rest of the territory in this frame
    lower    double precision NOT NULL,  -- level 1 starts under this count
    upper    double precision NOT NULL,  -- and over this one
    score    double precision NOT NULL,  -- negative where the count is under the expected
    level    smallint NOT NULL           -- 1, 2, 3: reached once in 30, 100, 365 ordinary frames of the slot
);
CREATE INDEX scores_by_frame ON scores (operator, date, slot);

-- One row a delivered frame: the change that all its zones share.
CREATE TABLE territory_scores (
    operator   text NOT NULL,
    date       date NOT NULL,
    slot       text NOT NULL,
    weeks      smallint NOT NULL,  -- of history; under 3, nothing in the frame is scored
    holiday    text NOT NULL,      -- the public holiday's name, or empty
    change_pct double precision,   -- against an ordinary day; null where the frame is not scored
    score      double precision,
    level      smallint NOT NULL,
    PRIMARY KEY (operator, date, slot)
);
