"""What is drawn from the map: which zones touch, how two operators' zones overlap, and the outlines of areas."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from odm_assets.flows.events.confirmation import Overlap, common_areas
from odm_assets.flows.events.linking import SLIVER_DEGREES, neighbours_on_map
from odm_assets.flows.events.stages import BORDERS, Borders
from odm_assets.flows.matrices import Matrix
from odm_assets.stamps import stamp
from odm_assets.storage.database import Database
from odm_assets.storage.feed import Feed

OVERLAPS = "overlaps"


def store_borders(database: Database, feed: Feed) -> None:
    if feed.store.find(BORDERS, "map", Borders, "version") != (version := map_version(database, feed)):
        zones, polygons = _polygons(database, feed)
        touching = neighbours_on_map(polygons) if zones else Matrix((0, 0))
        feed.store.save(BORDERS, "map", Borders(version, zones, touching))


def overlap_with(database: Database, feed: Feed, other: Feed) -> Overlap:
    import shapely

    version, found = map_version(database, feed, other), feed.store.find(OVERLAPS, other.name, Overlap)
    if isinstance(found, Overlap) and found.version == version:
        return found
    (zones, mine), (other_zones, theirs) = _polygons(database, feed), _polygons(database, other)
    found = Overlap(version, zones, other_zones, shapely.area(mine), shapely.area(theirs), common_areas(mine, theirs))
    feed.store.save(OVERLAPS, other.name, found)
    return found


def map_version(database: Database, *feeds: Feed) -> str:
    sql = "SELECT zones_stamp FROM operators WHERE operator = :name"
    return stamp([[version for (version,) in database.rows(sql, name=feed.name)] for feed in feeds])


def _polygons(database: Database, feed: Feed) -> tuple[tuple[str, ...], NDArray[Any]]:
    rows = sorted(
        map(tuple, database.rows("SELECT zone_id, geojson FROM zones WHERE operator = :name", name=feed.name))
    )
    if not rows:
        return (), np.zeros(0, object)
    zones, shapes = zip(*rows, strict=True)
    return zones, _shapes(np.array(shapes, object))


def _shapes(geojson: NDArray[Any]) -> NDArray[Any]:
    import shapely

    return np.asarray(shapely.make_valid(shapely.from_geojson(geojson), method="structure"))


def outlines(members: pd.DataFrame) -> pd.DataFrame:
    """By `area_id`, the union of its zones' `geojson` without the slivers between them, and a point inside."""
    import shapely

    shapes, groups = _shapes(members["geojson"].to_numpy(object)), members.groupby("area_id").indices
    unions = np.array([shapely.union_all(shapes[rows]) for rows in groups.values()], object)
    parts, area_of = shapely.get_parts(unions, return_index=True)
    rings, part_of = shapely.get_rings(parts, return_index=True)
    outer = np.diff(part_of, prepend=-1) > 0
    kept = outer | (2 * shapely.area(shapely.polygons(rings)) > SLIVER_DEGREES * shapely.length(rings))
    pieces = np.asarray(shapely.polygons(rings[kept], indices=part_of[kept]))
    filled = shapely.make_valid(shapely.multipolygons(pieces, indices=area_of), method="structure")
    inside = shapely.point_on_surface(filled)
    columns = {"lon": shapely.get_x(inside), "lat": shapely.get_y(inside), "geojson": shapely.to_geojson(filled)}
    return pd.DataFrame(columns, index=list(groups))
