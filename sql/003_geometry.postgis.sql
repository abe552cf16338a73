CREATE EXTENSION IF NOT EXISTS postgis;

ALTER TABLE zones ADD COLUMN geom geometry(MultiPolygon, 4326)
    GENERATED ALWAYS AS (ST_Multi(ST_CollectionExtract(ST_GeomFromGeoJSON(geojson), 3))) STORED;
CREATE INDEX zones_by_place ON zones USING gist (geom);

-- QGIS needs a unique integer column in each view.
ALTER TABLE signals ADD COLUMN id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY;
ALTER TABLE days ADD COLUMN id bigint GENERATED ALWAYS AS IDENTITY;

-- Signals of inbound and outbound totals, as their zones' polygons.
CREATE VIEW zone_signals AS
SELECT s.id, s.operator, s.date, s.slot, s.kind, s.origin || s.destination AS zone_id, z.name, s.count, s.mean, s.sd,
       s.lower, s.upper, s.change_pct, s.direction, s.level, s.new_flow, s.weeks, z.geom
FROM signals s
LEFT JOIN zones z ON (z.operator, z.zone_id) = (s.operator, s.origin || s.destination)
WHERE s.kind <> 'cell';

-- Signals of cells, as lines from origin to destination. Movement within a zone is a line of no length.
CREATE VIEW cell_signals AS
SELECT s.id, s.operator, s.date, s.slot, s.origin, o.name AS origin_name, s.destination, d.name AS destination_name,
       s.count, s.mean, s.sd, s.lower, s.upper, s.change_pct, s.direction, s.level, s.new_flow, s.weeks,
       ST_SetSRID(ST_MakeLine(ST_MakePoint(o.lon, o.lat), ST_MakePoint(d.lon, d.lat)), 4326)::geometry(LineString, 4326) AS geom
FROM signals s
LEFT JOIN zones o ON (o.operator, o.zone_id) = (s.operator, s.origin)
LEFT JOIN zones d ON (d.operator, d.zone_id) = (s.operator, s.destination)
WHERE s.kind = 'cell';

-- Data health, as the outline of each operator's zones.
CREATE VIEW data_health_map AS
SELECT d.id, h.*, t.geom
FROM data_health h
JOIN days d USING (operator, date)
LEFT JOIN (
    SELECT operator, ST_Multi(ST_CollectionExtract(ST_ConvexHull(ST_Collect(geom)), 3))::geometry(MultiPolygon, 4326) AS geom
    FROM zones GROUP BY operator
) t USING (operator);
