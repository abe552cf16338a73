"""odm status."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from orchestration.cli import options as opt
from orchestration.cli.output import say, write

if TYPE_CHECKING:
    from odm_assets.home import Home
    from odm_assets.storage.feed import Feed

_COLUMNS = ("operator", "date", "state", "rows", "weeks", "signals", "reason")


def status(
    operator: opt.OperatorOption = None,
    first: opt.FromOption = None,
    last: opt.ToOption = None,
    problems: Annotated[bool, typer.Option("--problems", help="Leave out the days that were delivered.")] = False,
    output: opt.FormatOption = None,
    home_path: opt.HomeOption = None,
) -> None:
    """Show the state of each day: delivered, late, partial, refused or stale, and why.

    Example: `odm status --operator orange --problems`
    """
    import pyarrow as pa

    home, dates = opt.home_at(home_path), opt.Dates.of(first, last)
    rows = [row for feed in home.feeds(operator) for row in _days(home, feed) if row["date"] in dates]
    rows = [row for row in rows if not problems or row["state"] != "delivered"]
    write([pa.table({name: [row[name] for row in rows] for name in _COLUMNS})], _COLUMNS, output)


def _days(home: "Home", feed: "Feed") -> list[dict[str, Any]]:
    from odm_assets.deliveries.drops import REFUSED
    from odm_assets.deliveries.intake import Intake
    from odm_assets.deliveries.ledger import Ledger
    from odm_assets.deliveries.plan import Plan
    from odm_assets.errors import OdmError, PassingError
    from orchestration.catalog import SUBJECTS

    ledger = Ledger(home.database, feed.name)
    drops, changed = ledger.drops(), set()
    try:
        new = Intake.look(feed, ledger, 0).new
        changed = {day for file in new if file.path in drops for day in drops[file.path].pieces}
        if new:
            say(f"{feed.name}: {len(new):,} files are new, changed or read with other settings. `odm run` reads them.")
    except PassingError:
        raise
    except OdmError as error:
        say(f"{feed.name}: {error}")
    for drop in drops.values():
        if drop.state == REFUSED and not drop.pieces:
            say(f"{feed.name}/{drop}")
    plan = Plan(feed, ledger, home.settings, True, drops.values())
    pending = {day for subject in SUBJECTS for day in plan.pending(subject)}
    table = "signals" if feed.settings.has_flows else "alarms"
    sql = "SELECT CAST(date AS text), detail FROM checks WHERE operator = :operator AND name = :name AND NOT passed"
    unmodelled = dict(
        home.database.rows(sql, operator=feed.name, name="history_available") if table == "alarms" else ()
    )
    stored = {
        row[0]: row[1:]
        for row in home.database.rows(
            f"""SELECT CAST(d.date AS text), d.state, d.row_count,
                (SELECT max(weeks) FROM frames f WHERE (f.operator, f.date) = (d.operator, d.date)),
                (SELECT count(*) FROM {table} s WHERE (s.operator, s.date) = (d.operator, d.date)), d.reason
            FROM days d WHERE d.operator = :operator""",
            operator=feed.name,
        )
    }
    days = []
    for day in plan.days:
        state, rows, weeks, signals, reason = stored.get(
            str(day), ("late", 0, None, 0, "No file has come for this day.")
        )
        if day in changed:
            state, reason = "stale", "Its file, or the settings to read it with, have changed. `odm run` redoes it."
        elif day in pending and day in plan.pieces:
            state, reason = (
                "stale",
                "Its files, history, settings or zones have changed, or its run did not finish. `odm run` redoes it.",
            )
        elif weeks == 0:
            reason = f"Missing data: no earlier week to judge by. {reason}".strip()
        elif str(day) in unmodelled and day in plan.pieces:
            reason = f"{unmodelled[str(day)]} {reason}".strip()
        days.append(dict(zip(_COLUMNS, (feed.name, day, state, rows, weeks, signals, reason), strict=True)))
    return days
