-- One row a cell or zone total that is outside its bounds in one frame, by the published rule.
CREATE TABLE signals (
    operator    text NOT NULL,
    date        date NOT NULL,
    slot        text NOT NULL,  -- its start on the operator's clock, such as 20:00, or day
    kind        text NOT NULL,  -- cell, inbound or outbound
    origin      text NOT NULL,  -- empty for inbound
    destination text NOT NULL,  -- empty for outbound
    count       double precision NOT NULL,
    mean        double precision NOT NULL,
    sd          double precision NOT NULL,
    lower       double precision NOT NULL,
    upper       double precision NOT NULL,
    change_pct  double precision,  -- null where the mean is 0
    direction   text NOT NULL,     -- upper or lower
    level       smallint NOT NULL,
    new_flow    boolean NOT NULL,
    weeks       smallint NOT NULL
);
CREATE INDEX signals_by_frame ON signals (operator, date, slot, kind);

-- One row a frame that was delivered. With 0 weeks it is the paper's "missing data".
CREATE TABLE frames (
    operator text NOT NULL,
    date     date NOT NULL,
    slot     text NOT NULL,
    weeks    smallint NOT NULL,
    floor    double precision,  -- the least margin
    PRIMARY KEY (operator, date, slot)
);
