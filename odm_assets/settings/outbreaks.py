"""Settings of the outbreak forecast: the table `[operators.NAME.forecast]` of odm.toml."""

from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from odm_assets.settings.base import Group
from odm_assets.settings.deliveries import Encoding, OneOrMany


def _rising(cutoffs: tuple[float, ...]) -> tuple[float, ...]:
    if not cutoffs or any(low >= high for low, high in pairwise((0, *cutoffs))):
        raise ValueError("give rising numbers above 0, such as [3, 9, 16, 33]")
    return cutoffs


Cutoffs = Annotated[tuple[float, ...], OneOrMany, AfterValidator(_rising)]


class Forecast(Group):
    """The outbreak forecast. It is made for an operator that has `cases`."""

    cases: Path | None = None
    """A table of daily cases, and tests if there are any, per district; or a folder of such tables."""
    population: Path | None = None
    """A table of the districts and their populations."""
    districts: Path | None = None
    """A table that maps zones to districts. Unset, each zone is a district."""
    counts: Literal["new", "accumulated"] | None = None
    """Whether cases and tests are each day's own or running totals. Unset, the columns' names and values decide."""
    on_conflict: Literal["refuse", "sum"] = "refuse"
    """What to do with rows of one case file for the same district and date. `sum` suits a file split by age."""
    date_order: Literal["day_first", "month_first"] | None = None
    """How to read `02/07/2020` in case files."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of the three tables."""
    encoding: Encoding | None = None
    """The encoding of the three tables, if it is not UTF-8, UTF-16 or Windows-1252."""
    reference_from: date | None = None
    """The first day of the ordinary movement that excess scores compare with. Unset, it is the first delivery."""
    reference_days: int = Field(default=28, ge=7, le=366)
    """The length of that period."""
    tiers: Literal["paper", "california", "quintiles"] = "paper"
    """The scheme of tiers."""
    case_cutoffs: Cutoffs | None = None
    """Your own cut-offs, in daily cases per 100,000 people. Each is where a tier starts."""
    positivity_cutoffs: Cutoffs | None = None
    """Your own cut-offs of positivity, in percent."""
    quintiles_until: date | None = None
    """The last day that quintiles are taken from. Unset, they follow all days so far."""
    seed: int = Field(default=0, ge=0)
    """Seeds the split of the districts into a validation half and a test half."""
