"""odm add."""

import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from odm_assets.errors import NotATableError, OdmError, RefusalError, UsageError
from orchestration.cli import options as opt
from orchestration.cli.output import say

if TYPE_CHECKING:
    from odm_assets.settings.operator import Operator

_FILES_TRIED = 20


def add(
    name: Annotated[str, typer.Argument(help="The operator's name: letters, digits, - and _.")],
    folder: Annotated[Path, typer.Argument(help="The folder that its files are dropped in.")],
    timezone: opt.TimezoneOption = None,
    count: opt.CountOption = None,
    zones: Annotated[Path | None, typer.Option(help="The zones as GeoJSON, GeoPackage or a shapefile.")] = None,
    sites: Annotated[Path | None, typer.Option(help="A table of sites, if the files hold counts per site.")] = None,
    assignments: opt.SetOption = None,
    home_path: opt.HomeOption = None,
) -> None:
    """Add an operator, or change one: work out its layout from its files, and write it to odm.toml.

    Example: `odm add orange /data/orange --timezone Europe/Paris --zones communes.gpkg`
    """
    from odm_assets.deliveries.geometry import zones_of
    from odm_assets.deliveries.site_places import read_sites
    from odm_assets.settings.file import overlay, save_operator
    from odm_assets.settings.home import OPERATOR_NAME
    from odm_assets.settings.operator import Operator

    if not re.fullmatch(OPERATOR_NAME, name):
        raise UsageError(f"{name!r} cannot name an operator. Use up to 63 letters, digits, - and _.")
    if not folder.exists():
        raise UsageError(f"{folder}: there is no such folder. Check the path.")
    home = opt.home_at(home_path, must_exist=False)
    given = opt.given_settings(assignments, folder=folder, timezone=timezone, count=count, zones=zones, sites=sites)
    earlier = home.settings.operators.get(name)
    values = earlier.model_dump(exclude_unset=True) if earlier else {}
    overlay(values, given)
    settings = Operator.parse(values, "Settings")
    layout = _layout(settings)
    if found := zones_of(settings):
        layout["zones"] = f"{len(found.ids):,} polygons"
        for note in found.notes:
            say(note)
    if settings.sites:
        layout["sites"] = f"{len(read_sites(settings.sites).ids):,} places"
    home.path.mkdir(parents=True, exist_ok=True)
    save_operator(home.settings_file, name, _stored(given, settings), [f"{k}: {v}" for k, v in layout.items()])
    for role, column in layout.items():
        typer.echo(f"{role:<12} {column}")
    if settings.timezone is None:
        say("No timezone is set, so times are taken as written. Give --timezone for a feed with slots.")
    say(f"Saved {name} in {home.settings_file}. Next: odm run")


def _stored(given: dict[str, Any], parsed: object) -> dict[str, Any]:
    """The given settings as TOML holds them. Paths are made absolute, since odm.toml's start at the home."""
    stored = {}
    for key, value in given.items():
        field = getattr(parsed, key, None)
        if isinstance(field, Path):
            value = str(field.expanduser().resolve())
        stored[key] = _stored(value, field) if isinstance(value, dict) else value
    return stored


def _layout(settings: "Operator") -> dict[str, str]:
    """The layout of the newest file that has one. The columns are not pinned, since operators rename them."""
    from odm_assets.deliveries.folder import list_folder
    from odm_assets.deliveries.layout import find_layout, is_flow_header
    from odm_assets.deliveries.site_layout import find_site_layout, is_site_header
    from odm_assets.deliveries.tables.files import open_tables

    is_header = partial(is_flow_header if settings.has_flows else is_site_header, settings=settings)
    find = find_layout if settings.has_flows else find_site_layout
    files = [file for file in list_folder(settings.folder, settings.ignore) if not file.unfinished]
    faults = []
    for file in sorted(files, key=lambda file: file.modified_ns, reverse=True):
        try:
            with suppress(NotATableError), open_tables(Path(file.location), is_header, settings) as tables:
                for table in tables:
                    layout = find(table.header, table.sample, settings).describe(table.header)
                    return {"files": f"{len(files):,}, such as {file.path}", **layout}
        except RefusalError as error:
            faults.append(f"{file.location}: refused. {error}")
            if len(faults) == _FILES_TRIED:
                break
    if faults:
        raise OdmError(faults[0])
    if files:
        columns = "origin=FROM_ZONE --set destination=TO_ZONE" if settings.has_flows else "site=CELL --set start=TIME"
        raise OdmError(
            f"{settings.folder}: none of its {len(files):,} files has a header that odm knows. "
            f"Name the columns, as in --set {columns} --count N."
            + " For counts per site, give --sites."
            * settings.has_flows
        )
    return {"files": "none yet"}
