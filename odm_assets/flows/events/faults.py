"""What sets a broken feed apart from a real change, in one operator's own counts."""

from collections.abc import Sequence

import numpy as np

from odm_assets.arrays import BoolArray, FloatArray
from odm_assets.flows.matrices import Matrices, Matrix

_LEAST_CELLS = 10
_MOST_CELLS = 2000
_LEAST_SHIFT = np.log(1.2)
_SCATTER_OF_SHIFT, _SCATTER_OF_ORDINARY = 0.15, 1.25
_ROUNDING = 0.005
_SURE_THRESHOLDS = 5


def is_uniform(today: Matrix, history: Sequence[Matrix], threshold: float) -> bool:
    """Whether the large cells, diagonal included, all changed by one factor.

    People cut some trips far more than others, so a real change scatters the cells' ratios. A fault leaves them as
    close together as on an ordinary day.
    """
    if len(history) < 2:
        return False
    latest = history[0].tocoo()
    largest = np.flatnonzero(latest.data >= threshold)
    largest = largest[np.argsort(-latest.data[largest], kind="stable")[:_MOST_CELLS]]
    if len(largest) < _LEAST_CELLS:
        return False
    rows, columns = (axis[largest] for axis in latest.coords)
    counts = np.array([matrix[rows, columns] for matrix in (today, *history)], np.float64)
    logs, weights = np.log(counts + 0.5), np.sqrt(counts[1])

    def shift_and_scatter(ratios: FloatArray) -> tuple[FloatArray, FloatArray]:
        shift = np.average(ratios, axis=1, weights=weights)
        return shift, np.average(np.abs(ratios - shift[:, None]), axis=1, weights=weights)

    shift, scatter = map(np.median, shift_and_scatter(logs[0] - logs[1:]))
    ordinary = np.median(shift_and_scatter(np.diff(logs[1:], axis=0))[1])
    allowed = min(_SCATTER_OF_SHIFT * abs(shift), _SCATTER_OF_ORDINARY * ordinary + _ROUNDING)
    return bool(abs(shift) >= _LEAST_SHIFT and scatter <= allowed)


def vanished(counts: FloatArray, within: FloatArray, usual: FloatArray, threshold: float) -> BoolArray:
    """Totals, by kind, frame and zone, that are 0 in a zone with no movement inside it either.

    Small totals reach 0 by chance or by masking, so a frame needs one that would be large even at the level that the
    other zones have kept.
    """
    empty = (counts == 0) & (within == 0) & (usual >= threshold)
    kept = counts.sum(axis=(0, 2)) / np.maximum(np.where(empty, 0, usual).sum(axis=(0, 2)), 1e-9)
    largest = np.where(empty, usual, 0).max(axis=(0, 2), initial=0) * np.minimum(kept, 1)
    return np.asarray(empty & (largest >= _SURE_THRESHOLDS * max(threshold, 10))[:, None])


def is_copy(today: Matrices, earlier: Matrices) -> bool:
    """Whether two days agree in every cell of the slots that both have, and have too many cells to do so by chance."""
    slots = today.frames.keys() & earlier.frames.keys()
    return (
        today.zones == earlier.zones
        and sum(today.frames[slot].nnz for slot in slots) >= _LEAST_CELLS
        and not any((today.frames[slot] != earlier.frames[slot]).nnz for slot in slots)
    )
