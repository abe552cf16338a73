"""Run ingest to load on a home's pending days, without Dagster. The last word printed is the seconds that it took."""

import sys
import time
from pathlib import Path

from odm_assets.deliveries.assets import STAGES as DELIVERIES
from odm_assets.flows.assets import STAGES as FLOWS
from odm_assets.home import Home
from odm_assets.work import Installation


def main(home):
    stages, marks = (*DELIVERIES, *FLOWS), [time.perf_counter()]
    for name in home.settings.operators:
        with Installation(home) as odm:
            days = odm.plan(name).pending(FLOWS[0].subject)
            for stage in stages:
                odm.perform(stage, name, days, stages)
                marks.append(time.perf_counter())
                print(f"{stage.name} {marks[-1] - marks[-2]:.2f}", end=", ")
    print("all", marks[-1] - marks[0])


if __name__ == "__main__":
    main(Home(Path(sys.argv[1])))
