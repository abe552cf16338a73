"""Make a small home with every method's results, for later versions to open. Run it once for each new format.

usage: python -m tests.releases.make_fixture
"""

import json
import os
import tarfile
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from odm_assets.settings.home import FORMAT
from tests.kit import odm

DAYS = [date(2021, 5, 31) + timedelta(days) for days in range(40)]
ZONES, SITES = ["01", "02", "03", "04", "05", "06"], ["s1", "s2", "s3", "s4"]
QUESTIONS = {"signals.csv": ["signals"], "events.csv": ["events"]}
SETTINGS = f"""format = {FORMAT}

[operators.flows]
folder = "flows"
timezone = "Europe/Rome"
zones = "zones.geojson"
forecast = {{ cases = "cases.csv", population = "population.csv" }}
events.roll_up = ["functional"]

[operators.sites]
folder = "sites"
timezone = "Europe/Rome"
sites = "sites.csv"
"""


def write_day(home, day, busy):
    """A day of both feeds, in which the first zone and site are `busy` times as busy."""
    rng = np.random.default_rng(day.toordinal())
    rate = np.where(np.arange(6)[:, None] // 3 == np.arange(6) // 3, 900, 100) * [busy, 1, 1, 1, 1, 1]
    pd.DataFrame(rng.poisson(rate), ZONES, ZONES).to_csv(home / f"flows/{day}.csv", index_label="origin")
    rate = (300 - 200 * np.cos(np.arange(24) * np.pi / 12))[:, None] * [busy, 1, 1, 1]
    pd.DataFrame(rng.poisson(rate), pd.date_range(day, periods=24, freq="h"), SITES).to_csv(
        home / f"sites/{day}.csv", index_label="time"
    )


def later_day(home):
    for folder in ("flows", "sites"):
        (home / folder).mkdir(exist_ok=True)
    write_day(home, day := DAYS[-1] + timedelta(1), busy=4)
    return day


def _write_side_files(home):
    (home / "odm.toml").write_text(SETTINGS)
    boxes = [shapely.box(12 + n / 10, 42, 12.1 + n / 10, 42.1).__geo_interface__ for n in range(6)]
    features = [
        {"type": "Feature", "properties": {"zone_id": zone}, "geometry": box}
        for zone, box in zip(ZONES, boxes, strict=True)
    ]
    (home / "zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    places = pd.DataFrame({"site_id": SITES, "lon": [12, 12.005, 12.1, 12.2], "lat": [42, 42, 42.1, 42.05]})
    places.to_csv(home / "sites.csv", index=False)
    pd.DataFrame({"zone_id": ZONES, "population": 200_000}).to_csv(home / "population.csv", index=False)
    cases = pd.MultiIndex.from_product([DAYS, ZONES], names=["date", "zone_id"]).to_frame()
    cases.assign(new_cases=np.random.default_rng(0).poisson(40, len(cases))).to_csv(home / "cases.csv", index=False)
    for path in home.iterdir():
        # An archive keeps whole seconds, and a file that seems changed would have its days run again.
        os.utime(path, (1_600_000_000, 1_600_000_000))


def main(home):
    for folder in ("flows", "sites", "answers"):
        (home / folder).mkdir()
    _write_side_files(home)
    for day in DAYS:
        write_day(home, day, busy=3 if day == DAYS[-2] else 1)
    odm("run", "--home", home)
    for path in (*home.glob("flows/*"), *home.glob("sites/*")):
        path.unlink()
    odm("run", "--home", home)
    for name, question in QUESTIONS.items():
        (home / "answers" / name).write_text(odm(*question, "--home", home).stdout)
    with tarfile.open(Path(__file__).with_name(f"format_{FORMAT}.tar.xz"), "x:xz") as archive:
        for path in sorted(home.iterdir()):
            if path.name not in ("dagster", "locks", ".dagster.lock"):
                archive.add(path, path.name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
