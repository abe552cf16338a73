"""Names for the array types that the methods exchange."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]


def narrowed(values: NDArray[Any]) -> NDArray[Any]:
    """The same numbers, none of them negative, in the smallest type that holds them exactly."""
    if not values.size:
        return values.astype(np.uint16)
    if values.dtype.kind != "f":
        return values.astype(np.promote_types(np.uint16, np.min_scalar_type(values.max())), copy=False)
    with np.errstate(invalid="ignore", over="ignore"):
        for kind in (np.uint16, np.uint32, np.float32):
            if np.array_equal(narrow := values.astype(kind), values, equal_nan=kind is np.float32):
                return narrow
    return values
