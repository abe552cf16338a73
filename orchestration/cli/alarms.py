"""odm alarms, and odm evaluate alarms."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from odm_assets.errors import OdmError
from orchestration.cli import options as opt
from orchestration.cli.output import say, write

if TYPE_CHECKING:
    from odm_assets.settings.operator import Operator
    from odm_assets.settings.sites import Alarms
    from odm_assets.sites.counts import SiteCounts, Values


class Method(StrEnum):
    default = "default"
    signature = "signature"
    adaptive = "adaptive"


CountsArgument = Annotated[list[Path], typer.Argument(metavar="COUNTS...", help="Files or folders of counts per site.")]
SitesOption = Annotated[Path, typer.Option("--sites", help="A table of the sites' ids, longitudes and latitudes.")]
_METHODS = "`signature` and `adaptive` are as published."


def alarms(
    paths: CountsArgument,
    sites: SitesOption,
    timezone: opt.TimezoneOption = None,
    method: Annotated[Method | None, typer.Option(help=_METHODS)] = None,
    count: opt.CountOption = None,
    first: opt.FromOption = None,
    last: opt.ToOption = None,
    assignments: opt.SetOption = None,
    output: opt.FormatOption = None,
) -> None:
    """Find alarms per site straight from files, with no home. Each third of the time is judged by the other two.

    Example: `odm alarms counts.parquet --sites sites.csv --timezone Europe/Paris > alarms.csv`
    """
    import pyarrow as pa

    from odm_assets.sites.alarms import alarm_rows
    from orchestration.cli.files import read_site_counts

    settings, dates = _settings(assignments, sites, timezone, count), opt.Dates.of(first, last)
    counts, refused = read_site_counts(paths, settings)
    chosen = settings.alarms.model_copy(update={"method": method.value} if method else {})
    rows = alarm_rows(counts, _scores(counts, settings, chosen))
    rows = rows[rows["start_time"].dt.date.between(dates.first, dates.last)]
    write([pa.Table.from_pandas(rows)], list(rows.columns), output)
    raise typer.Exit(int(refused))


def evaluate_alarms(
    paths: CountsArgument,
    sites: SitesOption,
    events: Annotated[Path, typer.Option(help="A table of known events: start, end if known, lon, lat and a name.")],
    timezone: opt.TimezoneOption = None,
    method: Annotated[list[Method] | None, typer.Option(help=f"By default all. {_METHODS}")] = None,
    services: Annotated[
        list[str] | None,
        typer.Option(help="A set of services, such as calls,sms. May be repeated. By default all, and each alone."),
    ] = None,
    curves: Annotated[Path | None, typer.Option(help="Draw precision against recall in this PNG, SVG or PDF.")] = None,
    count: opt.CountOption = None,
    assignments: opt.SetOption = None,
    output: opt.FormatOption = None,
) -> None:
    """Measure alarms per site against known events, out of sample, beside random alarms at the same rate.

    Example: `odm evaluate alarms counts.parquet --sites sites.csv --events matches.csv --curves curves.png`
    """
    import pandas as pd
    import pyarrow as pa

    from odm_assets.deliveries.site_places import read_sites
    from odm_assets.evaluation.alarms import measure, read_events, windows_of
    from odm_assets.sites.folds import chosen_services
    from orchestration.cli.files import read_site_counts

    settings = _settings(assignments, sites, timezone, count)
    known = read_events(events, settings)
    counts, refused = read_site_counts(paths, settings)
    windows = windows_of(known, read_sites(sites).of(counts.sites), counts.steps, settings.alarms)
    every = chosen_services(counts.services, settings.alarms)
    sets = [tuple(name.strip() for name in each.split(",")) for each in services or ()]
    results: list[pd.DataFrame] = []
    for each in dict.fromkeys(method or Method):
        for subset in dict.fromkeys(sets or [every, *((service,) for service in every)]):
            chosen = settings.alarms.model_copy(update={"method": each.value, "services": subset})
            scores = _scores(counts, settings, chosen, quietly=bool(results))
            results.append(measure(scores, windows, counts.steps).assign(method=each.value, services=" ".join(subset)))
    rows = pd.concat(results, ignore_index=True)
    if unseen := len(windows) - rows["events"].max():
        say(
            f"{unseen:,} of {len(windows):,} events have no judged count near them in place and time, and are left out."
        )
    if curves:
        from odm_assets.evaluation.alarms_curves import draw_curves

        draw_curves(rows, curves)
    write([pa.Table.from_pandas(rows)], ["method", "services", *rows.columns[:-2]], output)
    raise typer.Exit(int(refused))


def _settings(assignments: list[str] | None, sites: Path, timezone: str | None, count: str | None) -> "Operator":
    from odm_assets.deliveries.site_places import read_sites
    from odm_assets.settings.operator import Operator

    settings = Operator.parse(opt.given_settings(assignments, sites=sites, timezone=timezone, count=count), "Settings")
    read_sites(sites)
    return settings


def _scores(counts: "SiteCounts", settings: "Operator", chosen: "Alarms", quietly: bool = False) -> "Values":
    import numpy as np

    from odm_assets.sites.folds import score_by_folds
    from odm_assets.sites.training import holidays_in

    folded = score_by_folds(counts, chosen, holidays_in(counts.steps, settings.model_copy(update={"alarms": chosen})))
    if not quietly:
        for note in folded.notes:
            say(note)
        if np.isnan(folded.scores).all():
            raise OdmError(
                f"No series can be judged. One needs {1.5 * chosen.least_days:g} days of counts, at steps of up to two "
                "hours. Give more, or lower alarms.least_days or alarms.least_per_hour."
            )
    return folded.scores
