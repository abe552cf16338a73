"""Keeping events out of what is learned, without staying blind to a change that has come to stay."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from odm_assets.arrays import BoolArray
from odm_assets.flows.calibrated.memory import Memory
from odm_assets.flows.calibrated.robust import trust
from odm_assets.flows.calibrated.scores import Grid

LASTING_DAYS, LASTING_WEEKS = 10, 3
"""A series that stands out so many days in a row, or on one weekday so many weeks in a row, has a new normal."""

_TRUSTED, _IGNORED = 2.5, 6.0
_EVENT_SCORE, _EVENT_SIZE, _STILL_ON = 4.0, 0.27, 2.0
_SURGE_SCORE, _SURGE_DAYS, _SURGE_MEMORY, _NEXT_SLOT = 3.5, 2, 0.985, 0.8
_FAMILIAR_WEIGHT = 0.3


@dataclass(frozen=True)
class Screened:
    """`weight` is the part of each error to learn from. `daily` and `weekly` mark those that are a new normal."""

    weight: Grid
    event: BoolArray
    daily: BoolArray
    weekly: BoolArray


def screen(memory: Memory, weekday: int, error: Grid, score: Grid, judged: BoolArray) -> Screened:
    """Tell events from noise, and count how long they have lasted. A series that is not `judged` has no events.

    An event that began clearly is held out for as long as it stays in sight. Else its quieter days would be learned,
    and would hide the days after them.
    """
    size, sign = np.abs(score), np.sign(score).astype(np.int8)
    held = (((size > _EVENT_SCORE) & (np.abs(error) > _EVENT_SIZE)) | (memory.held * score > _STILL_ON)) & judged
    side = sign * ((size > _TRUSTED) | held)
    daily = _count_run(memory.days_out, side, judged, LASTING_DAYS)
    weekly = _count_run(memory.weeks_out[weekday], side, judged, LASTING_WEEKS) & ~daily
    np.copyto(memory.held, sign * (held & ~daily), where=judged)
    weight = np.maximum(trust(score, _TRUSTED, _IGNORED) * ~held, ~judged)
    return Screened(weight * ~(daily | weekly), held | ((size > _IGNORED) & judged), daily, weekly)


def _count_run(run: NDArray[np.int8], side: NDArray[np.int8], judged: BoolArray, length: int) -> BoolArray:
    """Lengthen or restart each run in place. Those that reach the length are returned, and start again."""
    longer = run * (run * side > 0) + side
    complete: BoolArray = (np.abs(longer) >= length) & judged
    np.copyto(run, longer * ~complete, where=judged)
    return complete


def learn_surges(memory: Memory, error: Grid, score: Grid, judged: BoolArray) -> None:
    """Keep the largest surges in and next to each slot. One event counts on its first days only."""
    surge = error * ((score > _SURGE_SCORE) & (memory.days_out > 0) & (memory.days_out <= _SURGE_DAYS) & judged)
    beside = np.pad(surge, ((0, 0), (1, 1), (0, 0)))
    surge = np.maximum(surge, _NEXT_SLOT * np.maximum(beside[:, 2:], beside[:, :-2]))
    for kept in memory.surges:
        kept *= _SURGE_MEMORY
        kept[:], surge = np.maximum(kept, surge), np.minimum(kept, surge)


def news(memory: Memory, error: Grid) -> Grid:
    """The error, with less weight on what this slot has surged by several times lately, as at a stadium."""
    return error - (1 - _FAMILIAR_WEIGHT) * np.clip(error, 0, memory.surges[-1])


def error_of_news(memory: Memory, size: Grid) -> Grid:
    """The inverse of `news`, upwards."""
    return size + (1 - _FAMILIAR_WEIGHT) * np.minimum(size / _FAMILIAR_WEIGHT, memory.surges[-1])
