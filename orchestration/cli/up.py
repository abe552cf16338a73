"""odm up."""

from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from orchestration.cli import options as opt
from orchestration.cli.output import say

if TYPE_CHECKING:
    from odm_assets.home import Home

DagsterPortOption = Annotated[int, typer.Option("--dagster-port", min=1, max=65535, help="The port of Dagster's UI.")]


def up(dagster_port: DagsterPortOption = 3000, home_path: opt.HomeOption = None) -> None:
    """Start Dagster's UI and daemon on loopback. New files are then run as they come.

    Example: `odm up --dagster-port 3001`
    """
    serve(opt.home_at(home_path, must_exist=False), dagster_port)


def serve(home: "Home", dagster_port: int) -> None:
    from orchestration.serving import dagster_server

    if not home.feeds():
        say(f"{home.path} has no operators yet. Those added with `odm add` are picked up as they come.")
    with suppress(KeyboardInterrupt), dagster_server(home, dagster_port) as dagster:
        say("Starting Dagster.")
        dagster.wait_until_up()
        say(f"Dagster: {dagster.url}\nPress Ctrl-C to stop.")
        dagster.follow()
