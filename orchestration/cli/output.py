"""Results to standard output; progress and warnings to standard error."""

import csv
import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from orchestration.cli.options import Format

if TYPE_CHECKING:
    import pyarrow as pa

_TERMINAL_ROWS = 200
_LOG_SECONDS = 10


def say(message: object) -> None:
    print(_printable(str(message)), file=sys.stderr)


def _printable(text: str) -> str:
    """A file's own text must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def write(tables: Iterable["pa.Table"], columns: Sequence[str], chosen: Format | None) -> int:
    """Print the rows of tables as they come, and return their number. JSON is one object a line."""
    if chosen == Format.table or (chosen is None and sys.stdout.isatty()):
        return _write_table(tables, columns, None if chosen else _TERMINAL_ROWS)
    writer, count = csv.writer(sys.stdout, lineterminator="\n"), 0
    if chosen != Format.json:
        writer.writerow(columns)
    for table in tables:
        count += table.num_rows
        if chosen == Format.json:
            sys.stdout.writelines(json.dumps(row, default=str) + "\n" for row in table.select(columns).to_pylist())
        else:
            writer.writerows(_rows(table, columns, 4))
    return count


def _rows(table: "pa.Table", columns: Sequence[str], decimals: int) -> Iterator[tuple[Any, ...]]:
    import pyarrow as pa

    def cells(column: pa.ChunkedArray) -> list[Any]:
        if pa.types.is_floating(column.type):
            return [None if x is None or x != x else round(x, decimals) + 0.0 for x in column.to_pylist()]
        if pa.types.is_timestamp(column.type):
            return [at and at.isoformat(" ", "seconds") for at in column.to_pylist()]
        return list(column.cast(pa.string()).to_pylist())

    return zip(*(cells(table[name]) for name in columns), strict=True)


def _write_table(tables: Iterable["pa.Table"], columns: Sequence[str], most: int | None) -> int:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows: list[list[str]] = []
    count = 0
    for table in tables:
        count += table.num_rows
        head = table if most is None else table.slice(0, max(most - len(rows), 0))
        rows += [[_cell(cell) for cell in row] for row in _rows(head, columns, 1)]
    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    widths = [max([len(name), *(len(row[place]) for row in rows)]) for place, name in enumerate(columns)]
    for name in columns:
        shown.add_column(name, overflow="fold")
    for row in rows:
        shown.add_row(*map(Text, row))
    # Prose may wrap, but a number that is cut or folded would be misread.
    least = sum(min(width, 40) + 2 for width in widths)
    Console(width=max(Console().width, least)).print(shown)
    if count > len(rows):
        say(f"Showing {len(rows)} of {count:,} rows. Narrow the dates, or add --format csv for all.")
    return count


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.1f}".removesuffix(".0")
    return "" if value is None else _printable(str(value))


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """One bar on a terminal. In a log, a line now and then while the work is long."""
    if not sys.stderr.isatty():
        last = time.monotonic()

        def log(what: str, done: int, total: int) -> None:
            nonlocal last
            if time.monotonic() - last > _LOG_SECONDS or "waiting" in what:
                say(f"{what}: {done / max(total, 1):.0%}")
                last = time.monotonic()

        yield log
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    # Bound to the stream itself, since Dagster swaps sys.stderr during a run.
    with Progress(console=Console(file=sys.stderr), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Starting", total=None)
        yield lambda what, done, total: bar.update(task, description=escape(what), completed=done, total=total)
