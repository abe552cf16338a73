"""Zonings: groups of an operator's zones, flows summed over them, and the functional areas that flows draw."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from odm_assets.arrays import FloatArray, IntArray
from odm_assets.flows.matrices import Matrices, Matrix, compact, placed

ALONE = -1


@dataclass(frozen=True)
class Zoning:
    """`areas[k]` is the area of `zones[k]`. An area with no entry in `names` goes by its id."""

    zones: tuple[str, ...] = ()
    areas: tuple[str, ...] = ()
    names: dict[str, str] = field(default_factory=dict)


def links(flows: Matrix) -> Matrix:
    """Movement between each pair of zones in both directions, without the diagonal."""
    flows = placed(flows)
    between = flows - sparse.diags_array(flows.diagonal(), format="csr")
    return Matrix(between + between.T)


def clusters(flows: Matrix, resolution: float = 1) -> IntArray:
    """Each zone's cluster by Louvain's method, or ALONE if no flow links it to another zone."""
    # scikit-network's Leiden draws from C's global generator, so the same day would not give the same clusters twice.
    from sknetwork.clustering import Louvain

    weights = links(flows)
    linked = np.flatnonzero(weights.sum(axis=1))
    labels = np.full(flows.shape[0], ALONE, np.int32)
    if len(linked):
        method = Louvain(resolution, "newman", 1e-5, 1e-5, return_probs=False, return_aggregate=False)
        labels[linked] = method.fit_predict(sparse.csr_matrix(weights[linked][:, linked]))
    return labels


def persistent(labels: IntArray, share: float = 0.75) -> IntArray:
    """Groups in which every two zones share a cluster on that share of the days. `labels` are days by zones.

    Complete linkage keeps a zone that wavers between two areas from joining them into one.
    """
    from scipy.cluster.hierarchy import fcluster, linkage

    zones = labels.shape[1]
    groups = np.arange(zones) + zones + 1
    present = np.flatnonzero((labels != ALONE).mean(axis=0) >= share)
    distinct = np.where(labels == ALONE, -1 - np.arange(zones), labels)
    patterns, pattern_of = np.unique(distinct[:, present].T, axis=0, return_inverse=True)
    if len(patterns) > 1:
        groups[present] = fcluster(linkage(patterns, "complete", "hamming"), 1 - share + 1e-9, "distance")[pattern_of]
    else:
        groups[present] = 0
    return np.unique(groups, return_inverse=True)[1]


def named_after_busiest(zones: Sequence[str], groups: IntArray, volume: FloatArray) -> Zoning:
    """Each group as an area that has the id of its busiest zone."""
    order = np.lexsort((-volume, groups))
    busiest = order[np.unique(groups[order], return_index=True)[1]]
    return Zoning(tuple(zones), tuple(np.array(zones, object)[busiest[groups]]))


def rolled_up(matrices: Matrices, area_of: Sequence[str | None]) -> Matrices:
    """Flows between areas, given each zone's. Movement between two zones of one area is on its diagonal.

    Flows from or to a zone with no area are left out.
    """
    given = np.array(area_of, object)
    members = np.flatnonzero(given.astype(bool))
    areas, places = np.unique(given[members], return_inverse=True)
    summing = Matrix((np.ones(len(members)), (members, places)), shape=(len(given), len(areas)))
    frames = {slot: Matrix(summing.T.tocsr() @ (placed(each) @ summing)) for slot, each in matrices.frames.items()}
    for frame in frames.values():
        frame.sum_duplicates()
    return Matrices(tuple(areas), {slot: compact(frame) for slot, frame in frames.items()})
