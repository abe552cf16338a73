ALTER TABLE events ADD COLUMN id bigint GENERATED ALWAYS AS IDENTITY;
ALTER TABLE areas ADD COLUMN id bigint GENERATED ALWAYS AS IDENTITY;
ALTER TABLE area_signals ADD COLUMN id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY;
ALTER TABLE area_scores ADD COLUMN id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY;
ALTER TABLE areas ADD COLUMN geom geometry(MultiPolygon, 4326)
    GENERATED ALWAYS AS (ST_Multi(ST_CollectionExtract(ST_GeomFromGeoJSON(geojson), 3))) STORED;
CREATE INDEX areas_by_place ON areas USING gist (geom);

-- Events of every source: as their zones' polygons, as the territory's outline, or as 250 m around their point.
CREATE VIEW event_map AS
SELECT e.id, e.operator, e.event_id, e.source, e.kind, e.start_time, e.end_time, e.level, e.strength, e.count,
       e.expected, e.sentence, f.fault,
       (SELECT string_agg(c.operator, ' ' ORDER BY c.operator) FROM event_confirmations c
        WHERE c.event_id = e.event_id AND c.confirms) AS confirmed_by,
       ST_Multi(ST_CollectionExtract(COALESCE(
           CASE WHEN f.territory THEN t.geom END,
           (SELECT ST_Union(ST_MakeValid(z.geom)) FROM event_places p
            JOIN zones z ON (z.operator, z.zone_id) = (e.operator, p.place_id) WHERE p.event_id = e.event_id),
           ST_Buffer(ST_SetSRID(ST_MakePoint(e.lon, e.lat), 4326)::geography, 250)::geometry
       ), 3))::geometry(MultiPolygon, 4326) AS geom
FROM events e
LEFT JOIN flow_events f USING (event_id)
LEFT JOIN (SELECT operator, ST_ConvexHull(ST_Collect(geom)) AS geom FROM zones GROUP BY operator) t
    ON t.operator = e.operator;

-- Functional areas, and the areas of each mapping.
CREATE VIEW area_map AS SELECT id, operator, zoning, area_id, name, zones, geom FROM areas;

-- Signals of areas' inbound and outbound totals, as their polygons.
CREATE VIEW area_signal_map AS
SELECT s.id, s.operator, s.zoning, s.date, s.slot, s.kind, s.origin || s.destination AS area_id, a.name, s.count,
       s.mean, s.sd, s.lower, s.upper, s.change_pct, s.direction, s.level, s.new_flow, s.weeks, a.geom
FROM area_signals s
LEFT JOIN areas a ON (a.operator, a.zoning, a.area_id) = (s.operator, s.zoning, s.origin || s.destination)
WHERE s.kind <> 'cell';

-- Calibrated scores of areas, as their polygons.
CREATE VIEW area_score_map AS
SELECT s.id, s.operator, s.zoning, s.date, s.slot, s.kind, s.area_id, a.name, s.count, s.expected, s.score, s.level,
       a.geom
FROM area_scores s
LEFT JOIN areas a USING (operator, zoning, area_id);
