"""One day's evidence of events: its signals, which of them touch, the cells behind them, and signs of a fault."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa

from odm_assets.arrays import BoolArray, FloatArray, IntArray
from odm_assets.flows.calibrated.scores import LEVEL_SCORES, Scores
from odm_assets.flows.events.faults import is_uniform
from odm_assets.flows.events.linking import components, sharing, touching_in_space
from odm_assets.flows.events.partners import NONE, Cells, PlacedDay, cells_behind
from odm_assets.flows.events.sentences import COPY, UNIFORM, VANISHED
from odm_assets.flows.events.tally import WHOLE_DAY
from odm_assets.flows.matrices import Matrix, placed

TERRITORY = ""
SIGNALS = pa.schema(
    {
        "zone": pa.string(),  # or TERRITORY
        "inbound": pa.bool_(),
        "start": pa.int64(),  # minutes from midnight
        "end": pa.int64(),
        "count": pa.float64(),
        "expected": pa.float64(),
        "score": pa.float64(),
        "series": pa.float64(),  # how many were judged with it
        "counted": pa.bool_(),  # of a day's frame and its slots, only one goes into the sums
        "fault": pa.string(),
        "group": pa.int64(),  # shared by signals that touch in space
    }
)
CELLS = pa.schema({"signal": pa.int64(), "partner": pa.string(), "count": pa.float64(), "expected": pa.float64()})
# The score that a certain sign of a fault stands for.
_CERTAIN = 50.0
_LEAST_DAY_CHANGE, _LEAST_SLOT_CHANGE = 0.05, 0.2
_FAINT, _FAINT_CHANGE = 2, 0.15
_DEEP_FALL, _NEARLY_ALL = 2 / 3, 0.75


@dataclass(frozen=True)
class Evidence:
    """`change` is the territory's trips over the usual, less 1, and None on a day with no scores.

    `restful` marks a fall of the territory that has the looks of a day of rest.
    """

    change: float | None = None
    holiday: str = ""
    signals: pa.Table = field(default_factory=SIGNALS.empty_table)
    cells: pa.Table = field(default_factory=CELLS.empty_table)
    copy_of: date | None = None
    restful: bool = False

    @property
    def seen(self) -> bool:
        return self.change is not None or self.copy_of is not None


@dataclass(frozen=True)
class Day:
    """All that is needed of one day, on the zones and frames of its `scores`.

    `spans` are the frames' start and end in minutes. `lost` is the usual count of each total that vanished, else 0.
    """

    scores: Scores
    spans: IntArray
    lost: FloatArray
    matrices: PlacedDay
    history: Sequence[PlacedDay]

    @property
    def whole(self) -> BoolArray:
        return np.asarray((self.spans == WHOLE_DAY).all(axis=1))

    @property
    def dark(self) -> FloatArray:
        """The usual movement that vanished, by frame and zone. A day has its slots', and slots have their day's."""
        usual, whole = np.nan_to_num(self.scores.usual).sum(axis=0), self.whole[:, None]
        lost = self.lost.sum(axis=0)
        borrowed = np.where(whole, (lost * ~whole).sum(axis=0), usual * (lost * whole).any(axis=0))
        return np.asarray(np.where(lost > 0, lost, borrowed))

    def among(self, judged: IntArray) -> FloatArray:
        """By frame, the series that it competes with. The slots and the whole day get half the chance each."""
        both = self.whole.any() and not self.whole.all()
        return np.maximum(np.where(self.whole, judged, judged[~self.whole].sum()) * (1.0 + both), 1)


def evidence_of_copy(scores: Scores, total: float, original: date) -> Evidence:
    """A copied day says nothing of the world, so it has this one signal."""
    start, end = WHOLE_DAY
    row = [TERRITORY, True, start, end, total, total, _CERTAIN, 1, True, COPY, 0]
    signals = pa.Table.from_pylist([dict(zip(SIGNALS.names, row, strict=True))], SIGNALS)
    return Evidence(None, scores.holiday, signals, copy_of=original)


def evidence_of(day: Day, neighbours: Callable[[], Matrix], threshold: float) -> Evidence:
    """`neighbours` is called only if there are signals to join."""
    scores = day.scores
    judged = np.isfinite(scores.score[0])
    if not judged.any():
        return Evidence(None, scores.holiday)
    count, usual = (np.where(judged, x[0], 0).sum(axis=1, dtype=np.float64) for x in (scores.count, scores.usual))
    shifted = _shifted_frames(day, count, usual)
    local, cells = _local_signals(day, _standing_out(day, shifted, count / np.maximum(usual, 1), threshold), neighbours)
    shifted &= 2 * day.dark.sum(axis=1) <= np.abs(usual - count)
    territory = _territory_signals(day, shifted, count, usual, threshold)
    territory["group"] = len(local["zone"]) + np.arange(len(territory["zone"]))
    summed = day.whole if usual[day.whole].any() else ~day.whole
    change = float(count[summed].sum() / max(usual[summed].sum(), 1e-9) - 1)
    signals = pa.concat_tables([pa.table(columns, SIGNALS) for columns in (local, territory)])
    partners = pa.array(scores.zones, pa.string()).take(cells.partner)
    return Evidence(change, scores.holiday, signals, pa.table(vars(cells) | {"partner": partners}, CELLS))


def _shifted_frames(day: Day, count: FloatArray, usual: FloatArray) -> BoolArray:
    """The frames in which the territory changed, by a rare amount or by a large one that can carry an event on."""
    score = day.scores.change_score
    size, change = np.abs(score), np.sign(score) * (count - usual) / np.maximum(usual, 1)
    of_day = ((size >= LEVEL_SCORES[0]) & (change > _LEAST_DAY_CHANGE)) | ((size >= _FAINT) & (change > _FAINT_CHANGE))
    return np.asarray(np.where(day.whole, of_day, (size >= LEVEL_SCORES[1]) & (change > _LEAST_SLOT_CHANGE)))


def _territory_signals(
    day: Day, shifted: BoolArray, count: FloatArray, usual: FloatArray, threshold: float
) -> dict[str, Any]:
    """A shift of the whole day stands for its slots, unless a few of them hold nearly all of it."""
    score, excess, whole = day.scores.change_score, count - usual, day.whole
    of_day, faint = excess[shifted & whole].sum(), whole & (np.abs(score) < LEVEL_SCORES[0])
    alike = shifted & ~whole & (excess * of_day > 0)
    by_day = 2 * alike.sum() > (~whole).sum() or abs(excess[alike].sum()) < _NEARLY_ALL * abs(of_day)
    frames = np.flatnonzero(shifted & (whole | alike | faint.any() | (not by_day)))
    counted = np.where(whole, by_day, ~(alike & by_day))[frames]
    judged = (day.scores.frames[frame] if wanted else "" for frame, wanted in zip(frames, counted, strict=True))
    return {
        "zone": [TERRITORY] * len(frames),
        "inbound": np.ones(len(frames), bool),
        "start": day.spans[frames, 0],
        "end": day.spans[frames, 1],
        "count": count[frames],
        "expected": usual[frames],
        "score": score[frames],
        # A faint day starts no event.
        "series": np.where(faint, np.inf, day.among(np.ones(len(count), int)))[frames],
        "counted": counted,
        "fault": [UNIFORM if slot and _is_uniform(day, slot, threshold) else "" for slot in judged],
    }


def _is_uniform(day: Day, slot: str, threshold: float) -> bool:
    size = len(day.scores.zones)
    days = [each for each in (day.matrices, *day.history) if slot in each.frames]
    today, *history = (placed(each.frames[slot], each.places, size) for each in days)
    return is_uniform(today, history, threshold)


def _standing_out(day: Day, shifted: BoolArray, ratio: FloatArray, threshold: float) -> BoolArray:
    """Totals at level 2 or above that are not small, and are away from their usual too.

    Where the territory shifted, a zone is part of that unless its own change is the larger. In a deep fall of the
    territory, so is every zone that falls further.
    """
    scores = day.scores
    excess = scores.count - scores.expected
    real = np.sign(excess) * (scores.count - scores.usual) >= np.abs(excess) / 2
    change = np.where(shifted | shifted[day.whole].any(), scores.change, 1)[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        own = np.abs(np.log(scores.count / scores.expected)) > np.abs(np.log(change))
    fallen = shifted & (ratio <= _DEEP_FALL)
    own &= (excess > 0) | ~(fallen | fallen[day.whole].any())[:, None]
    large = np.maximum(scores.count, scores.expected) >= threshold
    return np.asarray((np.abs(scores.score) >= LEVEL_SCORES[1]) & large & real & own)


def _local_signals(
    day: Day, standing_out: BoolArray, neighbours: Callable[[], Matrix]
) -> tuple[Mapping[str, Any], Cells]:
    scores, gone = day.scores, day.lost > 0
    chosen = standing_out | gone
    expected = np.where(gone, day.lost, scores.expected).astype(np.float64)
    excess = np.where(chosen, scores.count - expected, 0)
    cells = cells_behind(_numbered(chosen), scores.frames, expected[chosen], day.matrices, day.history)
    if gone.any():
        # What the other zones lack because their partners vanished is no news of its own.
        _, frame, zone = (axis[cells.signal] for axis in np.nonzero(chosen))
        dark = np.minimum(day.dark / np.maximum(np.nan_to_num(scores.usual).sum(axis=0), 1), 1)
        unseen = np.maximum(dark[frame, zone], dark[frame, cells.partner])
        missed = np.bincount(cells.signal, cells.expected * unseen, chosen.sum())
        kept = gone[chosen] | (excess[chosen] > 0) | (2 * missed < -excess[chosen])
        cells = _of_signals(cells, kept)
        chosen[np.nonzero(chosen)] = kept
        excess *= chosen
    at = kind, frame, zone = np.nonzero(chosen)
    counted = np.where(gone, _counted(excess * gone, day.whole), _counted(excess * ~gone, day.whole))[at]
    partner = cells.main_partners(excess[at], 1 / 3)
    columns = {
        "zone": np.array(scores.zones, object)[zone],
        "inbound": kind == 0,
        "start": day.spans[frame, 0],
        "end": day.spans[frame, 1],
        "count": scores.count[at],
        "expected": expected[at],
        "score": np.where(gone[at], -_CERTAIN, scores.score[at]),
        "series": day.among(np.isfinite(scores.score).sum(axis=(0, 2)))[frame],
        "counted": counted,
        "fault": np.where(gone[at], VANISHED, ""),
        "group": _groups(day, chosen, excess[at] > 0, counted, partner, neighbours) if len(zone) else zone,
    }
    return columns, cells


def _numbered(chosen: BoolArray) -> IntArray:
    numbers = np.full(chosen.shape, NONE)
    numbers[chosen] = np.arange(chosen.sum())
    return numbers


def _of_signals(cells: Cells, kept: BoolArray) -> Cells:
    signal, *others = (getattr(cells, column.name)[kept[cells.signal]] for column in fields(cells))
    return Cells(_numbered(kept)[signal], *others)


def _counted(excess: FloatArray, whole: BoolArray) -> BoolArray:
    """Slots tell the time better, so the whole day stands in for them only where they hold under half of its excess."""
    of_day = excess[:, whole].sum(axis=1, keepdims=True)
    alike = (excess * of_day > 0) & ~whole[:, None]
    by_day = 2 * np.abs(np.where(alike, excess, 0).sum(axis=1, keepdims=True)) < np.abs(of_day)
    return np.asarray(np.where(whole[:, None], by_day, ~(alike & by_day)))


def _groups(
    day: Day, chosen: BoolArray, up: BoolArray, counted: BoolArray, partner: IntArray, neighbours: Callable[[], Matrix]
) -> IntArray:
    """Signals of one sign join their neighbours', their main partner's, and their own zone's for the whole day."""
    at = kind, frame, zone = np.nonzero(chosen)
    numbers, gone, whole = _numbered(chosen), day.lost[at] > 0, day.whole[frame]
    sort = np.where(gone, 2, up)
    near = np.flatnonzero(~whole | counted)
    start, end = day.spans[frame[near]].T
    pairs = [near[touching_in_space((2 * sort + whole)[near], zone[near], start, end, neighbours())]]
    others = [np.where(partner == NONE, NONE, numbers[1 - kind, frame, partner])]
    others += [numbers[kind, frame_of_day, zone] for frame_of_day in np.flatnonzero(day.whole)]
    for other in others:
        pairs.append(np.array([np.arange(len(zone)), other])[:, (other != NONE) & (sort[other] == sort)])
    return components(len(zone), *pairs, np.flatnonzero(gone)[sharing(frame[gone])])
