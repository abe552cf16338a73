"""From raw scores to return periods, by how often the feed's own series have reached them."""

import numpy as np
from scipy.special import stdtr

from odm_assets.arrays import BoolArray
from odm_assets.flows.calibrated.memory import TAIL_BINS, Memory
from odm_assets.flows.calibrated.scores import LEVEL_SCORES, RETURN_PERIODS, Grid

_BIN_WIDTH = 0.08
_EDGES = np.arange(TAIL_BINS) * _BIN_WIDTH
_MEMORY = 0.99
# Until a feed has shown its own tails, they are those of a few hundred draws from Student's t.
_PRIOR_TAIL = 200 * 2 * stdtr(5, -_EDGES / 0.6)
_OTHER_SLOTS = 0.05
# A feed with no noise does not make every wobble a signal, and a run of events does not move a level out of reach.
_LEAST_START, _LEAST_RATIO, _MOST_RATIO = 0.5, 1.1, 1.6
# Far out, too few scores are seen to calibrate by, so every feed has the same scale there.
_FAR, _FAR_SCALE = 6.0, 1.4
_MOST_STARTS = (2.8, 4.0, 5.5)


def level_starts(memory: Memory) -> Grid:
    """The raw score at which each level starts, by level and frame, with a last axis of 1."""
    counts = memory.tails + _OTHER_SLOTS * (memory.tails.sum(axis=0) - memory.tails)
    tail = counts[:, ::-1].cumsum(axis=1)[:, ::-1] + _PRIOR_TAIL
    rarity = np.log(tail[:, :1] / tail)
    starts = np.array([np.interp(np.log(RETURN_PERIODS), frame, _EDGES) for frame in rarity], np.float32).T
    starts[0] = np.maximum(starts[0], _LEAST_START)
    for level in (1, 2):
        starts[level] = np.clip(starts[level], starts[level - 1] * _LEAST_RATIO, starts[level - 1] * _MOST_RATIO)
    return np.minimum(starts, np.array(_MOST_STARTS, np.float32)[:, None])[..., None]


def calibrated(raw: Grid, starts: Grid) -> Grid:
    """A map, linear between the levels, that takes each level's start to its place in LEVEL_SCORES."""
    size, score = np.abs(raw), np.zeros_like(raw)
    below: Grid | float = 0
    for start, rise in zip([*starts, _FAR], np.diff([0, *LEVEL_SCORES, _FAR * _FAR_SCALE]).tolist(), strict=True):
        score += rise * np.clip((size - below) / (start - below), 0, 1)
        below = start
    return np.copysign(score + _FAR_SCALE * np.maximum(size - below, 0), raw)


def learn_tails(memory: Memory, raw: Grid, ordinary: BoolArray) -> None:
    bins = np.minimum(np.abs(raw) / _BIN_WIDTH, TAIL_BINS - 1).astype(np.int32)
    bins += np.arange(0, memory.tails.size, TAIL_BINS, np.int32)[:, None]
    counts = np.bincount(bins[ordinary], minlength=memory.tails.size)
    memory.tails = _MEMORY * memory.tails + counts.reshape(memory.tails.shape)
