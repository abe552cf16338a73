"""The manual is true: its reference matches the code, its links lead somewhere, and its examples run on the demo."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.docs.reference import leaves, pages
from tests.kit import ROOT, odm

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# These install something, or serve until they are stopped.
_NOT_RUN = re.compile(r"^(make|git|cd|pip|odm up|odm demo)\b.*$", re.MULTILINE)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def test_the_reference_is_up_to_date():
    assert [path.name for path, text in pages().items() if path.read_text() != text] == [], "Run `make reference`."


def test_every_command_shows_an_example():
    assert [name for name, command in leaves() if f"`{name}" not in command.help.partition("Example")[2]] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """A folder as `make demo` leaves it, and what that printed."""
    folder = tmp_path_factory.mktemp("checkout")
    return folder, odm("demo", "--no-serve", "--home", folder / "odm_demo").stdout


def test_the_demo_finds_all_that_it_planted(demo):
    assert demo[1].count("Planted:") == demo[1].count("Found:") >= 8
    assert "Not found" not in demo[1]


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[] if page.name in ("README.md", "python.md") else [pytest.mark.slow])
        for page in PAGES
        if blocks(page, "(?:sh|python)")
    ],
)
def test_the_examples_run(page, demo, tmp_path):
    (tmp_path / "odm_demo").symlink_to(demo[0] / "odm_demo")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    # The demo holds a spoilt file on purpose, for which a command ends with 1 and goes on.
    shell = 'odm() { command odm "$@" 2>said || { s=$?; cat said >&2; [ $s = 1 ] && grep -q od_27.02 said; }; }\n'
    shell += _NOT_RUN.sub("", "".join(blocks(page, "sh")))
    for command in (["bash", "-ec", shell], [sys.executable, "-c", "".join(blocks(page, "python"))]):
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
