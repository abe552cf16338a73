"""The demo's files, as two operators with different habits would send them."""

import json
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from odm_assets.synthetic.country import Zoning, make_zoning
from odm_assets.synthetic.epidemic import write_epidemic
from odm_assets.synthetic.flows import DAYS, FAULT_LOSS, FEED_FAULT, day_of_trips
from odm_assets.synthetic.sites import write_site_feeds

DEMO_FOLDER = "demo"
TIMEZONE = "Atlantic/Madeira"
MISSING_DAY, REFUSED_DAY = date(2025, 2, 12), date(2025, 2, 27)
_SEED = 2021
_SLOT_HOURS = 3


def write_demo(home: Path) -> dict[str, dict[str, Any]]:
    """Write all files under the home, and return each operator's settings."""
    rng = np.random.default_rng(_SEED)
    zonings = {"aurora": make_zoning(60, "{:05}", 900_000, rng), "boreal": make_zoning(24, "B-{:02}", 500_000, rng)}
    operators: dict[str, dict[str, Any]] = {}
    for (name, zoning), write_day in zip(zonings.items(), (_long_day, _wide_day), strict=True):
        settings = {"folder": f"{DEMO_FOLDER}/{name}", "zones": f"{DEMO_FOLDER}/{name}.geojson", "timezone": TIMEZONE}
        (home / settings["folder"]).mkdir(parents=True, exist_ok=True)
        _write_zones(home / settings["zones"], zoning)
        for day in DAYS:
            write_day(home / settings["folder"], zoning, day, rng)
        operators[name] = settings
    operators["aurora"] |= {"events": {"roll_up": ["functional"]}}
    operators["boreal"] |= write_epidemic(home, DEMO_FOLDER, zonings["boreal"])
    return operators | write_site_feeds(home, DEMO_FOLDER, TIMEZONE)


def _write_zones(path: Path, zoning: Zoning) -> None:
    features = [
        {"type": "Feature", "properties": {"zone_id": id_, "name": name}, "geometry": json.loads(shape)}
        for id_, name, shape in zip(zoning.ids, zoning.names, shapely.to_geojson(zoning.polygons), strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def _long_day(folder: Path, zoning: Zoning, day: date, rng: np.random.Generator) -> None:
    """Gzipped rows for slots of three hours, with no count under 5."""
    trips, ids = day_of_trips(zoning, day, _SLOT_HOURS, rng), np.array(zoning.ids)
    if day == FEED_FAULT:
        trips = np.round(trips * (1 - FAULT_LOSS)).astype(int)
    slot, origin, destination = np.nonzero(trips >= 5)
    edges = np.array([str(datetime.combine(day, time()) + timedelta(hours=h)) for h in range(0, 25, _SLOT_HOURS)])
    rows = pd.DataFrame({"origin_id": ids[origin], "destination_id": ids[destination], "start_time": edges[slot]})
    rows = rows.assign(end_time=edges[slot + 1], counts=trips[slot, origin, destination])
    if day != MISSING_DAY:
        rows.to_csv(folder / f"{day}.csv.gz", index=False, compression={"method": "gzip", "compresslevel": 1})


def _wide_day(folder: Path, zoning: Zoning, day: date, rng: np.random.Generator) -> None:
    """One matrix a day with semicolons, dated day first in its name."""
    matrix = pd.DataFrame(day_of_trips(zoning, day, 24, rng)[0], zoning.ids, zoning.ids).astype(str)
    if day == REFUSED_DAY:
        matrix.iloc[3, 5:8] = "#REF!"
    matrix.to_csv(folder / f"od_{day:%d.%m.%Y}.csv", sep=";", index_label="from/to")
