-- One row an area: a group of an operator's zones. A zoning is `functional`, or the name of a mapping in the settings.
CREATE TABLE areas (
    operator text NOT NULL,
    zoning   text NOT NULL,
    area_id  text NOT NULL,
    name     text NOT NULL,
    zones    integer NOT NULL,  -- how many it has
    lon      double precision,  -- a point inside the area, in WGS 84; null, like geojson, with no geometry
    lat      double precision,
    geojson  text,
    stamp    text NOT NULL,     -- the version of the zoning and the zones file that the row was made from
    PRIMARY KEY (operator, zoning, area_id)
);

-- One row a zone and zoning.
CREATE TABLE area_zones (
    operator text NOT NULL,
    zoning   text NOT NULL,
    zone_id  text NOT NULL,
    area_id  text NOT NULL,
    PRIMARY KEY (operator, zoning, zone_id)
);

-- Internal. One row a zoning and day that is rolled up. A zoning with no rows here has areas, but no signals or scores.
CREATE TABLE area_days (
    operator text NOT NULL,
    zoning   text NOT NULL,
    date     date NOT NULL,
    PRIMARY KEY (operator, zoning, date)
);

-- The published rule on flows between areas. The columns are those of `signals`, with area ids.
CREATE TABLE area_signals (
    operator    text NOT NULL,
    zoning      text NOT NULL,
    date        date NOT NULL,
    slot        text NOT NULL,
    kind        text NOT NULL,
    origin      text NOT NULL,
    destination text NOT NULL,
    count       double precision NOT NULL,
    mean        double precision NOT NULL,
    sd          double precision NOT NULL,
    lower       double precision NOT NULL,
    upper       double precision NOT NULL,
    change_pct  double precision,
    direction   text NOT NULL,
    level       smallint NOT NULL,
    new_flow    boolean NOT NULL,
    weeks       smallint NOT NULL
);
CREATE INDEX area_signals_by_frame ON area_signals (operator, zoning, date, slot, kind);

-- One row an area's total in one frame whose calibrated score is at level 1 or above.
CREATE TABLE area_scores (
    operator text NOT NULL,
    zoning   text NOT NULL,
    date     date NOT NULL,
    slot     text NOT NULL,
    kind     text NOT NULL,  -- inbound or outbound
    area_id  text NOT NULL,
    count    double precision NOT NULL,
    expected double precision NOT NULL,
    score    double precision NOT NULL,  -- above 0 for more than expected
    level    smallint NOT NULL
);
CREATE INDEX area_scores_by_frame ON area_scores (operator, zoning, date, slot, kind);
