-- One row a district that is forecast.
CREATE TABLE districts (
    operator    text NOT NULL,
    district_id text NOT NULL,
    name        text NOT NULL,  -- empty unless the population file has names
    population  double precision NOT NULL,
    PRIMARY KEY (operator, district_id)
);

-- One row a zone and a district that it lies in. Without a mapping, each zone is its own district.
CREATE TABLE district_zones (
    operator    text NOT NULL,
    zone_id     text NOT NULL,
    district_id text NOT NULL,
    PRIMARY KEY (operator, zone_id, district_id)
);

-- One row a district and the 7 days that end on a date, if its cases for them are known.
CREATE TABLE district_weeks (
    operator             text NOT NULL,
    date                 date NOT NULL,
    district_id          text NOT NULL,
    new_cases            double precision,           -- on the date alone; null if none were reported for it
    week_cases           double precision NOT NULL,  -- in the 7 days
    week_tests           double precision,
    cases                double precision NOT NULL,  -- a day, per 100,000 people
    positivity           double precision,           -- in percent
    pressure             double precision,           -- the six scores; null without the week's flows
    pressure_excess      double precision,
    pressure_differenced double precision,
    internal             double precision,
    internal_excess      double precision,
    internal_differenced double precision,
    PRIMARY KEY (operator, date, district_id)
);
CREATE INDEX district_weeks_by_district ON district_weeks (operator, district_id, date);

-- One row a district, a date and one of the three districts that most of its pressure came from in the 7 days.
CREATE TABLE pressure_sources (
    operator     text NOT NULL,
    date         date NOT NULL,
    district_id  text NOT NULL,
    source_id    text NOT NULL,
    share        double precision NOT NULL,  -- of the pressure, 0 to 1
    trips        double precision NOT NULL,  -- from the source in the 7 days
    source_cases double precision NOT NULL,  -- the source's active cases on the date
    PRIMARY KEY (operator, date, district_id, source_id)
);

-- One row a forecast, made on a date, of the mean of the 7 days after it.
CREATE TABLE forecasts (
    operator    text NOT NULL,
    date        date NOT NULL,  -- the last day known
    district_id text NOT NULL,
    target      text NOT NULL,  -- cases (a day, per 100,000 people) or positivity (in percent)
    model       text NOT NULL,  -- default, published or persistence
    week_end    date NOT NULL,  -- date + 7
    forecast    double precision NOT NULL,
    lower       double precision,  -- the 95% interval; null until there are past errors to take it from
    upper       double precision,
    tier        smallint,          -- from 1, the mildest. That of persistence is the district's present tier
    PRIMARY KEY (operator, date, district_id, target, model)
);
CREATE INDEX forecasts_by_district ON forecasts (operator, district_id, target, date);

-- One row a default forecast that has an interval, and a tier.
CREATE TABLE tier_chances (
    operator    text NOT NULL,
    date        date NOT NULL,
    district_id text NOT NULL,
    target      text NOT NULL,
    tier        smallint NOT NULL,
    chance      double precision NOT NULL,  -- 0 to 1
    PRIMARY KEY (operator, date, district_id, target, tier)
);

-- One row a date and target: how its forecasts were made.
CREATE TABLE forecast_models (
    operator        text NOT NULL,
    date            date NOT NULL,
    target          text NOT NULL,
    cutoffs         text NOT NULL,  -- JSON: the values at which tiers 2, 3, ... start
    predictors      text NOT NULL,  -- those that the published model chose
    mobility_weight double precision NOT NULL,  -- the share of the default that rests on mobility, 0 to 1
    PRIMARY KEY (operator, date, target)
);

-- Each forecast, with the district's present tier and, once it is known, what happened.
CREATE VIEW forecast_outcomes AS
SELECT f.*, p.tier AS tier_now, CASE f.target WHEN 'cases' THEN w.cases ELSE w.positivity END AS actual
FROM forecasts f
LEFT JOIN forecasts p ON (p.operator, p.date, p.district_id, p.target, p.model)
                       = (f.operator, f.date, f.district_id, f.target, 'persistence')
LEFT JOIN district_weeks w ON (w.operator, w.date, w.district_id) = (f.operator, f.week_end, f.district_id);
