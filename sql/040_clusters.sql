-- One row a cluster: sites or zones, and a window, that stand out together. A day has the clusters that alarm in any
-- of its scans, and the best clusters of its peak scan, alarming or not. Clusters of one scan share no site.
CREATE TABLE clusters (
    operator    text NOT NULL,
    date        date NOT NULL,
    end_time    timestamp NOT NULL,  -- of the scan and the window, on the operator's clock, exclusive
    rank        smallint NOT NULL,  -- within the scan, from 1: alarms first, then by score
    start_time  timestamp NOT NULL,
    peak        boolean NOT NULL,  -- of the day's scan that came highest against its alarm level
    scan        text NOT NULL,  -- planar, network or given
    direction   text,  -- of travel along a path, such as NE, if its sites have directions
    sites       integer NOT NULL,
    count       double precision NOT NULL,
    baseline    double precision NOT NULL,
    score       double precision NOT NULL,  -- the log likelihood ratio; below 0 where `asym` finds it quiet
    score_lower double precision,  -- against the Gaussian process's upper band
    score_upper double precision,  -- against its lower band
    threshold   double precision,  -- the alarm level for windows of this length; null while too few days calibrate it
    excess      double precision,  -- the corrected score: the size of the score less the threshold
    alarm       boolean NOT NULL,
    p_value     double precision,  -- by Monte Carlo, if that is set
    lon         double precision NOT NULL,
    lat         double precision NOT NULL,
    geojson     text NOT NULL,  -- a rectangle, a path (MultiLineString), or the hull of a given set
    PRIMARY KEY (operator, date, end_time, rank)
);

-- One row a cluster and one of its sites or zones, with its sums over the window.
CREATE TABLE cluster_sites (
    operator text NOT NULL,
    date     date NOT NULL,
    end_time timestamp NOT NULL,
    rank     smallint NOT NULL,
    site_id  text NOT NULL,
    count    double precision NOT NULL,
    baseline double precision NOT NULL,
    PRIMARY KEY (operator, date, end_time, rank, site_id)
);

-- One row a piece of the heat map.
CREATE TABLE scan_shapes (
    operator text NOT NULL,
    shape_id integer NOT NULL,
    kind     text NOT NULL,  -- cell (a Polygon), segment (a LineString) or site (a Point)
    geojson  text NOT NULL,
    PRIMARY KEY (operator, shape_id)
);

-- One row a day and a shape: the heat map of the day's peak scan. A shape that no region with data holds has no row.
CREATE TABLE scan_heat (
    operator text NOT NULL,
    date     date NOT NULL,
    shape_id integer NOT NULL,
    end_time timestamp NOT NULL,  -- of the peak scan
    score    double precision NOT NULL,  -- the mean over all regions that hold the shape, and all windows
    PRIMARY KEY (operator, date, shape_id)
);
