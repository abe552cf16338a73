"""odm events, odm areas and odm roll-ups."""

import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from odm_assets.errors import UsageError
from orchestration.cli import options as opt
from orchestration.cli.output import say, write

if TYPE_CHECKING:
    import pandas as pd

    from odm_assets.home import Home

_EVENT_COLUMNS = (
    *("rank", "event_id", "operator", "source", "kind", "start_time", "end_time", "zones", "level", "strength"),
    *("count", "expected", "excess", "confirmed_by", "sentence"),
)
_ON_SCREEN = ("rank", "operator", "kind", "date", "level", "confirmed_by", "sentence")
ZoningOption = Annotated[str, typer.Option(help="`functional`, or a column of the mapping that events.roll_up names.")]


class Method(StrEnum):
    published = "published"
    calibrated = "calibrated"


def events(
    operator: opt.OperatorOption = None,
    first: opt.FromOption = None,
    last: opt.ToOption = None,
    level: Annotated[int, typer.Option(min=1, max=3, help="The lowest level.")] = 1,
    top: Annotated[int | None, typer.Option(min=1, help="Only so many of the strongest.")] = None,
    output: opt.FormatOption = None,
    home_path: opt.HomeOption = None,
) -> None:
    """Print the events of all methods that touch the dates, by rank. Small counts are not hidden.

    Example: `odm events --operator orange --from 2020-03-09 --to 2020-03-15 --top 10`
    """
    from odm_assets.flows.events.loading import ranked_events

    home, dates = opt.home_at(home_path), opt.Dates.of(first, last)
    rows = ranked_events(home.database, [feed.name for feed in home.feeds(operator)], dates.first, dates.last)
    rows = rows[rows["level"] >= level].iloc[:top]
    rows = rows.assign(rank=range(1, len(rows) + 1), date=[start[:10] for start in rows["start_time"]])
    on_screen = output == opt.Format.table or (output is None and sys.stdout.isatty())
    _print(rows, _ON_SCREEN if on_screen else _EVENT_COLUMNS, output)
    if rows.empty:
        say("No events. `odm status` shows which days have been run; events from flows need 3 weeks of history.")


def areas(
    operator: opt.OperatorOption = None,
    zoning: ZoningOption = "functional",
    output: opt.FormatOption = None,
    home_path: opt.HomeOption = None,
) -> None:
    """Print each zone's mobility functional area, or its area in another zoning.

    Example: `odm areas --operator orange > areas.csv`
    """
    home = opt.home_at(home_path)
    rows = home.database.frame(
        "SELECT m.operator, area_id, a.name AS area_name, m.zone_id, COALESCE(z.name, m.zone_id) AS zone_name"
        " FROM area_zones m JOIN areas a USING (operator, zoning, area_id)"
        " LEFT JOIN zones z ON (z.operator, z.zone_id) = (m.operator, m.zone_id)"
        " WHERE zoning = :zoning AND m.operator IN :operators",
        zoning=zoning,
        operators=_having(home, operator, zoning, "areas"),
    )
    _print(rows.sort_values(["operator", "area_id", "zone_id"]), tuple(rows.columns), output)


def roll_ups(
    zoning: ZoningOption = "functional",
    operator: opt.OperatorOption = None,
    first: opt.FromOption = None,
    last: opt.ToOption = None,
    method: Annotated[Method, typer.Option(help="The published rule, or the calibrated score.")] = Method.published,
    output: opt.FormatOption = None,
    home_path: opt.HomeOption = None,
) -> None:
    """Print the stored signals of flows between larger areas. Small counts are not hidden.

    Example: `odm roll-ups --zoning province --method calibrated --from 2020-03-09`
    """
    from odm_assets.flows.signals import SCHEMA

    home, dates = opt.home_at(home_path), opt.Dates.of(first, last)
    table, names = "area_signals", SCHEMA.names[1:]
    if method == Method.calibrated:
        table, names = "area_scores", ["slot", "kind", "area_id", "count", "expected", "score", "level"]
    rows = home.database.frame(
        f"SELECT CAST(date AS text) AS date, {', '.join(names)}, operator FROM {table}"
        " WHERE zoning = :zoning AND operator IN :operators AND date BETWEEN :first AND :last",
        zoning=zoning,
        operators=_having(home, operator, zoning, "area_days"),
        first=dates.first,
        last=dates.last,
    )
    rows = rows.astype({"new_flow": bool} if "new_flow" in rows else {})
    _print(rows.sort_values(["operator", "date", *names[:4]]), tuple(rows.columns), output)


def _having(home: "Home", operator: str | None, zoning: str, table: str) -> list[str]:
    """The chosen operators that have the zoning. No rows at all would read as nothing to report."""
    chosen = {feed.name for feed in home.feeds(operator)}
    stored = [row for row in home.database.rows(f"SELECT DISTINCT operator, zoning FROM {table}") if row[0] in chosen]
    if having := [name for name, each in stored if each == zoning]:
        return having
    known = ", ".join(sorted({each for _, each in stored})) or "none"
    naming = "" if (table, zoning) == ("areas", "functional") else "Name it in the setting events.roll_up. "
    raise UsageError(f"{home.path} has no results for the zoning {zoning!r} (it has: {known}). {naming}Run `odm run`.")


def _print(rows: "pd.DataFrame", columns: tuple[str, ...], output: opt.Format | None) -> None:
    import pyarrow as pa

    write([pa.Table.from_pandas(rows, preserve_index=False)], columns, output)
