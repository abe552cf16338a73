"""odm scan."""

import typer


def register(app: typer.Typer, evaluate: typer.Typer) -> None:
    pass
