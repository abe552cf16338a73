ALTER TABLE sites ADD COLUMN geom geometry(Point, 4326)
    GENERATED ALWAYS AS (ST_SetSRID(ST_MakePoint(lon, lat), 4326)) STORED;
CREATE INDEX sites_by_place ON sites USING gist (geom);
ALTER TABLE alarms ADD COLUMN id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY;

-- Alarms, as their sites' points.
CREATE VIEW alarm_map AS
SELECT a.id, a.operator, a.date, a.site_id, s.name, a.start_time, a.end_time, a.level, a.score, a.service, a.count,
       a.expected, s.geom
FROM alarms a
LEFT JOIN sites s USING (operator, site_id);
