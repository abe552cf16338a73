"""odm detect."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from orchestration.cli import options as opt
from orchestration.cli.output import progress_bar, say, write


def detect(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files or folders of one operator's flows.")],
    timezone: opt.TimezoneOption = None,
    count: opt.CountOption = None,
    kind: opt.KindOption = None,
    everything: Annotated[bool, typer.Option("--all", help="Add what was found ordinary, as level 0.")] = False,
    first: opt.FromOption = None,
    last: opt.ToOption = None,
    assignments: opt.SetOption = None,
    output: opt.FormatOption = None,
) -> None:
    """Find signals straight from files, with no home.

    Example: `odm detect drops/ --timezone Europe/Rome --kind inbound > signals.csv`
    """
    from odm_assets.deliveries.findings import few
    from odm_assets.flows.detection import signals_by_day, temporary_feed
    from odm_assets.flows.signals import SCHEMA
    from odm_assets.settings.operator import Operator
    from orchestration.cli.files import read_and_prepare

    settings = Operator.parse(opt.given_settings(assignments, timezone=timezone, count=count), "Settings")
    dates, unjudged = opt.Dates.of(first, last), list[date]()
    with temporary_feed(settings) as feed:
        with progress_bar() as progress:
            prepared = read_and_prepare(feed, paths, progress)
        days = [day for day in prepared.days if day in dates]
        write(signals_by_day(feed, days, kind or list(opt.Kind), everything, unjudged.append), SCHEMA.names, output)
    if unjudged:
        say(f"Missing data: no earlier week to judge by for {few([str(day) for day in unjudged])}.")
    raise typer.Exit(int(prepared.refused))
