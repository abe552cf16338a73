"""What events need of the map: which zones touch, and how two operators' zones overlap. Both are kept in the store."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from odm_assets.flows.events.confirmation import Overlap, common_areas
from odm_assets.flows.events.linking import neighbours_on_map
from odm_assets.flows.events.stages import BORDERS, Borders
from odm_assets.flows.matrices import Matrix
from odm_assets.stamps import stamp
from odm_assets.storage.database import Database
from odm_assets.storage.feed import Feed

OVERLAPS = "overlaps"


def store_borders(database: Database, feed: Feed) -> None:
    if feed.store.find(BORDERS, "map", Borders, "version") != (version := _version(database, feed)):
        zones, polygons = _polygons(database, feed)
        touching = neighbours_on_map(polygons) if zones else Matrix((0, 0))
        feed.store.save(BORDERS, "map", Borders(version, zones, touching))


def overlap_with(database: Database, feed: Feed, other: Feed) -> Overlap:
    import shapely

    version, found = _version(database, feed, other), feed.store.find(OVERLAPS, other.name, Overlap)
    if isinstance(found, Overlap) and found.version == version:
        return found
    (zones, mine), (other_zones, theirs) = _polygons(database, feed), _polygons(database, other)
    found = Overlap(version, zones, other_zones, shapely.area(mine), shapely.area(theirs), common_areas(mine, theirs))
    feed.store.save(OVERLAPS, other.name, found)
    return found


def _version(database: Database, *feeds: Feed) -> str:
    sql = "SELECT zones_stamp FROM operators WHERE operator = :name"
    return stamp([[version for (version,) in database.rows(sql, name=feed.name)] for feed in feeds])


def _polygons(database: Database, feed: Feed) -> tuple[tuple[str, ...], NDArray[Any]]:
    rows = sorted(
        map(tuple, database.rows("SELECT zone_id, geojson FROM zones WHERE operator = :name", name=feed.name))
    )
    if not rows:
        return (), np.zeros(0, object)
    import shapely

    zones, shapes = zip(*rows, strict=True)
    return zones, shapely.make_valid(shapely.from_geojson(np.array(shapes, object)), method="structure")
