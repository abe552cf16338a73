ALTER TABLE clusters ADD COLUMN id bigint GENERATED ALWAYS AS IDENTITY;
ALTER TABLE clusters ADD COLUMN geom geometry(Geometry, 4326) GENERATED ALWAYS AS (ST_GeomFromGeoJSON(geojson)) STORED;
CREATE INDEX clusters_by_place ON clusters USING gist (geom);
ALTER TABLE scan_shapes ADD COLUMN geom geometry(Geometry, 4326) GENERATED ALWAYS AS (ST_GeomFromGeoJSON(geojson)) STORED;
ALTER TABLE scan_heat ADD COLUMN id bigint GENERATED ALWAYS AS IDENTITY;

-- Clusters, as their rectangles, paths or hulls.
CREATE VIEW cluster_map AS
SELECT id, operator, date, start_time, end_time, rank, peak, scan, direction, sites, count, baseline, score,
       score_lower, score_upper, threshold, excess, alarm, p_value, geom
FROM clusters;

-- Each day's heat map, on cells, along roads or at sites.
CREATE VIEW scan_heat_map AS
SELECT h.id, h.operator, h.date, h.end_time, s.kind, h.score, s.geom
FROM scan_heat h
JOIN scan_shapes s USING (operator, shape_id);
