"""odm demo."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from odm_assets.errors import UsageError
from orchestration.cli import options as opt
from orchestration.cli.output import say
from orchestration.cli.up import DagsterPortOption, PortOption, serve

if TYPE_CHECKING:
    from odm_assets.home import Home


def demo(
    no_serve: Annotated[bool, typer.Option("--no-serve", help="Stop after printing what was found.")] = False,
    port: PortOption = None,
    dagster_port: DagsterPortOption = 3000,
    home_path: Annotated[Path | None, typer.Option("--home", help="By default ODM_HOME, or else ./odm_home.")] = None,
) -> None:
    """Make a synthetic country, run the pipeline on it, print what it found, and serve it.

    Example: `odm demo --no-serve --home /tmp/odm_demo`
    """
    from odm_assets.settings.file import save_operator
    from odm_assets.synthetic.demo import DEMO_FOLDER, write_demo
    from odm_assets.synthetic.flows import GATHERING
    from orchestration.cli.run import run_all

    home = opt.home_at(home_path, must_exist=False)
    if any(home.path / DEMO_FOLDER not in feed.settings.folder.parents for feed in home.feeds()):
        raise UsageError(f"{home.path} holds your own operators. Give the demo a home of its own with --home.")
    if not home.feeds():
        say(f"Making a synthetic country in {home.path}.")
        for name, settings in write_demo(home.path).items():
            save_operator(home.settings_file, name, settings)
    home = opt.home_at(home.path)
    run_all(home, sorted(home.settings.operators))
    found = _print_findings(home)
    if not no_serve:
        serve(home, None, port, dagster_port, f"?date={GATHERING}")
    raise typer.Exit(0 if found else 1)


def _print_findings(home: "Home") -> bool:
    """Each planted thing beside what the database holds of it."""
    from odm_assets.synthetic import planted_events, planted_outbreaks, planted_scan, planted_sites
    from odm_assets.synthetic.planted import PLANTED

    all_found = True
    subjects = (planted_events, planted_outbreaks, planted_sites, planted_scan)
    for planted in (*PLANTED, *(each for subject in subjects for each in subject.PLANTED)):
        rows = home.database.rows(planted.query)
        found = planted.found.format(*rows[0]) if rows else "Not found."
        typer.echo(f"\nPlanted: {planted.what}\n  Found: {found}")
        all_found &= bool(rows)
    return all_found
