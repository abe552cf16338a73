"""What a wheel holds is listed by hand, since `sql/` is mapped into the package."""

import tomllib

import odm_assets
from orchestration.catalog import STAGES
from tests.kit import ROOT


def test_every_package_is_listed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {path.parent for top in ("odm_assets", "orchestration") for path in (ROOT / top).rglob("*.py")}
    assert set(listed) == {".".join(folder.relative_to(ROOT).parts) for folder in folders} | {"odm_assets.sql"}


def test_every_public_name_loads_and_is_in_the_manual():
    page = (ROOT / "docs/python.md").read_text()
    assert all(getattr(odm_assets, name).__doc__ and f"`{name}" in page for name in odm_assets.__all__)
    assert all(f"`{stage.name}`" in page for stage in STAGES)
