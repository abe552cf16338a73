"""The code location that Dagster loads, for the home that ODM_HOME names."""

import gc

import dagster as dg

from odm_assets.home import Home
from odm_assets.partitions import first_date
from orchestration.jobs import pipeline_definitions
from orchestration.notifications import notifications_sensor
from orchestration.schedules import overdue_days
from orchestration.sensors import catch_up_job, drops_sensor


def build_definitions(home: Home) -> dg.Definitions:
    first = first_date(home)
    home.close()
    pipeline = pipeline_definitions(first)
    (job,) = pipeline.jobs or ()
    sensors = [drops_sensor(first, job), notifications_sensor]
    triggers = dg.Definitions(jobs=[catch_up_job], sensors=sensors, schedules=[overdue_days])
    return dg.Definitions.merge(pipeline, triggers)


# A sensor's tick makes a million small objects, and by default spends a third of its time collecting none of them.
gc.set_threshold(50_000)
defs = build_definitions(Home.at())
