"""Settings of the published rule (Iacus et al. 2021)."""

from typing import Literal

from pydantic import Field

from odm_assets.settings.base import Group


class Rule(Group):
    """The published rule."""

    threshold: float = Field(default=20, gt=0)
    """The mean under which a cell can only signal as a new flow (the paper's th)."""
    quantile: float = Field(default=0.75, ge=0, le=1)
    """The quantile of the cell means that is the least margin (the paper's q)."""
    weeks: int = Field(default=4, ge=1, le=52)
    """Weeks of history (the paper's p)."""
    floor_from: Literal["means", "today"] = "means"
    """Take that quantile of the means, as the journal does, or of today's matrix, as the preprint does."""
    diagonal_in_totals: bool = False
    """Count movement within a zone in its inbound and outbound totals."""
