"""The table of docs/site-alarms.md: `odm evaluate alarms` on the four public sets, with one set of method settings.

usage: python -m tests.benchmarks.site_accuracy [OPTION...]
"""

import io
import sys
import tempfile
from pathlib import Path

import pandas as pd

from tests.kit import ROOT, odm_here

# At a stadium the roads fill when the event is over.
LEAVING = ["match_anchor=end", "match_km=2", "match_before_minutes=30", "match_after_minutes=90"]
SETS = {
    "dodgers_loop": ("America/Los_Angeles", LEAVING),
    "glasgow_road_sensors": ("Europe/London", LEAVING),
    "auckland_pedestrians": ("Pacific/Auckland", []),
    "barcelona_lte": ("Europe/Madrid", []),
}
FALLS = "(?i)outage|lockdown|christmas day|fire"


def evaluated(folder, *options):
    """The rows of the three levels, for all services together. Events that lower the counts are left out."""
    timezone, matching = SETS[folder.name]
    events = pd.read_csv(folder / "events.csv")
    with tempfile.TemporaryDirectory() as scratch:
        events[~events["name"].str.contains(FALLS)].to_csv(known := Path(scratch, "events.csv"), index=False)
        files = [folder / "counts.parquet", "--sites", folder / "sites.csv", "--events", known]
        settings = [f"--set=alarms.{setting}" for setting in matching]
        done = odm_here("evaluate", "alarms", *files, "--timezone", timezone, *settings, *options)
    rows = pd.read_csv(io.StringIO(done.stdout)).dropna(subset="level")
    return rows[rows["services"].isna() | (rows["services"] == rows["services"].iloc[0])]


def main(options):
    for name in SETS:
        found = evaluated(ROOT.parent / "shared/data" / name, *options)
        chance = found[:3].rename(columns=lambda column: column.removeprefix("random_") if "random" in column else None)
        for method, rows in [*found.groupby("method", sort=False), ("random", chance)]:
            forms = {"precision": ".3g", "event_recall": ".2f", "delay_minutes": ".0f", "rate": ".2f"}
            cells = [", ".join(format(value, form) for value in rows.get(column, ())) for column, form in forms.items()]
            print(f"| {name} ({found['events'].max()}) | {method} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
