"""Data frames as the rows of an answer."""

from typing import Any

import pandas as pd

Row = dict[str, Any]


def records(table: pd.DataFrame) -> list[Row]:
    """Plain Python values, a few times faster than `to_dict`. A missing number stays NaN, which JSON gets as null."""
    columns = [
        values.tolist() if values.dtype.kind == "f" else values.to_numpy(object, na_value=None).tolist()
        for _, values in table.items()
    ]
    names = table.columns.tolist()
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
