"""What is odd in a day's reports: gaps, corrections, and ids that do not match. No message quotes a count of cases."""

from dataclasses import dataclass
from datetime import date
from itertools import compress

import numpy as np

from odm_assets.deliveries.findings import few
from odm_assets.outbreaks.stages import Outbreak

VALID, COMPLETE, MATCHED, UNCORRECTED = "cases_valid", "cases_complete", "districts_match", "no_corrections"


@dataclass(frozen=True)
class Oddity:
    """`check` is the asset check that it fails."""

    check: str
    what: str
    ids: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.what}: {few(self.ids)}."


def oddities(outbreak: Outbreak, day: date) -> list[Oddity]:
    reports = outbreak.reports
    row, ids = reports.row(day), reports.districts
    gap, unknown = np.isnan(reports.cases[row]), np.isnan(reports.week_cases[row])
    short = reports.short_weeks[row]
    fallen = (reports.cases[row] < 0) | (reports.tests[row] < 0)
    found = [
        (COMPLETE, "No report, so its cases are taken to come with the next", compress(ids, gap & ~unknown)),
        (COMPLETE, "Too low if the week's missing report never came", compress(ids, short & ~unknown)),
        (COMPLETE, "No forecast, since the last 7 days are not all known", compress(ids, unknown)),
        (
            COMPLETE,
            "No positivity, since the week has no more tests than cases",
            compress(ids, reports.week_cases[row] >= reports.week_tests[row]),
        ),
        (UNCORRECTED, "A negative correction, read as 0", compress(ids, fallen)),
        (MATCHED, "Left out, with cases and no population", outbreak.inputs.strangers.get(day, ())),
    ]
    if zones := outbreak.zones(day):
        shares = outbreak.shares(zones)
        found += [
            (MATCHED, "Left out, with flows and no district", compress(zones, shares.sum(axis=1) == 0)),
            (MATCHED, "Forecast without mobility, with no zone in the flows", compress(ids, shares.sum(axis=0) == 0)),
        ]
    listed = (Oddity(check, what, tuple(id_ or "(empty)" for id_ in concerned)) for check, what, concerned in found)
    return [oddity for oddity in listed if oddity.ids]
