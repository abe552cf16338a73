"""What is still to do: the days whose inputs differ from those that they were last computed from."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cache, cached_property
from itertools import accumulate
from zoneinfo import ZoneInfo

from odm_assets.deliveries.drops import Drop, Piece, pieces_by_day
from odm_assets.deliveries.ledger import Ledger
from odm_assets.deliveries.stages import VERDICTS
from odm_assets.settings.home import Settings
from odm_assets.settings.operator import Operator
from odm_assets.stamps import stamp
from odm_assets.storage.feed import Feed

ALL_DAYS = (date.max - date.min).days
"""The reach of a subject whose days rest on every earlier one."""
# Days this close are run together, since a run costs more than a few days that need nothing.
_BRIDGED_DAYS = 7


@dataclass(frozen=True)
class Subject:
    """A group of assets that is brought up to date as one.

    `inputs` stamps the settings and side files that all its days depend on, and `dated_inputs` any that belong to
    single days. A day also depends on the drops of `reach_days` earlier delivered days, and on all that the subjects
    in `needs` depend on.
    """

    name: str
    inputs: Callable[[Feed], str]
    reach_days: Callable[[Operator], int]
    applies: Callable[[Operator], bool] = lambda settings: True
    needs: tuple["Subject", ...] = ()
    dated_inputs: Callable[[Feed], Mapping[date, str]] = lambda feed: {}

    def lineage(self, settings: Operator) -> list["Subject"]:
        """Itself and all that it needs for this operator."""
        return [self, *(each for need in self.needs if need.applies(settings) for each in need.lineage(settings))]


class Plan:
    """One operator's ledger at one moment. Days after the last delivery count only if `overdue` asks for them."""

    def __init__(
        self, feed: Feed, ledger: Ledger, settings: Settings, overdue: bool, drops: Iterable[Drop] | None = None
    ) -> None:
        self.feed, self.ledger, self._settings, self._overdue = feed, ledger, settings, overdue
        self.pieces = pieces_by_day(ledger.drops().values() if drops is None else drops)
        self.finished = ledger.finished()
        self._stamps: dict[str, dict[date, str]] = {}
        self._inputs = cache(lambda subject: (subject.inputs(feed), subject.dated_inputs(feed)))

    @cached_property
    def days(self) -> list[date]:
        """Every day that the operator should have delivered."""
        known = [*self.pieces, *(day for stamps in self.finished.values() for day in stamps)]
        if not known:
            return []
        first, last = max(min(known), self._settings.first_date or date.min), max(known)
        due = self._last_due_day()
        if self._overdue and 0 < (due - last).days <= self._settings.recent_days:
            last = due
        return [first + timedelta(days) for days in range((last - first).days + 1)]

    def _last_due_day(self) -> date:
        settings = self.feed.settings
        deadline = datetime.now(UTC) - timedelta(hours=settings.grace_hours)
        local = deadline.astimezone(ZoneInfo(settings.timezone or "UTC"))
        return (datetime.combine(local.date(), time()) - timedelta(days=1)).date()

    @cached_property
    def _drop_stamps(self) -> dict[date, str]:
        return {day: _stamp_of(pieces) for day, pieces in self.pieces.items()}

    @cached_property
    def _running_drops(self) -> tuple[list[date], list[int]]:
        return _running([self._drop_stamps])

    @cached_property
    def _validated(self) -> set[date]:
        return set(self.feed.store.days(VERDICTS))

    def stamps(self, subject: Subject) -> dict[date, str]:
        """For each day, a hash of everything that its result depends on."""
        if subject.name not in self._stamps:
            lineage = subject.lineage(self.feed.settings)
            shared = stamp([self._inputs(each)[0] for each in lineage])
            reach = sum(each.reach_days(self.feed.settings) for each in lineage)
            dated = [inputs for each in lineage if (inputs := self._inputs(each)[1])]
            dates, running = _running([self._drop_stamps, *dated]) if dated else self._running_drops
            self._stamps[subject.name] = {
                day: stamp(shared, running[bisect_right(dates, day)] - running[max(bisect_left(dates, day) - reach, 0)])
                for day in self.days
            }
        return self._stamps[subject.name]

    def pending(self, subject: Subject) -> list[date]:
        if not subject.applies(self.feed.settings):
            return []
        finished = self.finished[subject.name]
        stamps = self.stamps(subject)
        return [day for day in self.days if finished.get(day) != stamps[day] or day not in self._validated]

    def next_run(self, subjects: Sequence[Subject]) -> "Run | None":
        """The earliest stretch of days with work to do, and the subjects that have some in it."""
        pending = {subject.name: self.pending(subject) for subject in subjects}
        days = sorted({day for days in pending.values() for day in days})
        if not days:
            return None
        last = next((a for a, b in zip(days, days[1:], strict=False) if (b - a).days > _BRIDGED_DAYS), days[-1])  # noqa: RUF007
        return Run(
            self.feed.name, days[0], last, tuple(name for name, due in pending.items() if due and due[0] <= last)
        )

    def finish(self, subject: Subject, days: Sequence[date]) -> None:
        """Record days as up to date, unless they were computed from something that is not."""
        self.__dict__.pop("_validated", None)
        unfinished = [day for day in self.pending(subject) if day < days[0]]
        unfinished += [day for need in subject.needs for day in self.pending(need)]
        stamps = self.stamps(subject)
        if done := {day: stamps[day] for day in days if day < min(unfinished, default=date.max)}:
            self.ledger.finish(subject.name, done)
            self.finished[subject.name].update(done)


@dataclass(frozen=True)
class Run:
    operator: str
    first: date
    last: date
    subjects: tuple[str, ...]


def _running(dated: Sequence[Mapping[date, str]]) -> tuple[list[date], list[int]]:
    """The dates that have stamps, and sums of the stamps before each, so that any stretch costs one subtraction."""
    dates = sorted({day for inputs in dated for day in inputs})
    own = (sum(int(inputs.get(day, "0"), 16) for inputs in dated) * day.toordinal() for day in dates)
    return dates, [0, *accumulate(own)]


def _stamp_of(pieces: Sequence[Piece]) -> str:
    """Which file is newer, or gone, only matters where a day has several."""
    if len(pieces) == 1:
        return stamp(pieces[0].part, pieces[0].refusal)
    ordered = sorted(pieces, key=lambda piece: (piece.modified_ns, piece.path))
    return stamp([(piece.part, piece.refusal, piece.gone) for piece in ordered])
