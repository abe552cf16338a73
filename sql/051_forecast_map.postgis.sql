-- QGIS needs a unique integer column in each view.
ALTER TABLE forecasts ADD COLUMN id bigint GENERATED ALWAYS AS IDENTITY;

-- Each forecast as its district's polygon, the union of the district's zones.
CREATE VIEW forecast_map AS
SELECT f.id, o.*, d.name, t.geom
FROM forecast_outcomes o
JOIN forecasts f USING (operator, date, district_id, target, model)
LEFT JOIN districts d USING (operator, district_id)
LEFT JOIN (
    SELECT operator, district_id,
           ST_Multi(ST_CollectionExtract(ST_Union(ST_MakeValid(geom)), 3))::geometry(MultiPolygon, 4326) AS geom
    FROM district_zones JOIN zones USING (operator, zone_id) GROUP BY operator, district_id
) t USING (operator, district_id);
