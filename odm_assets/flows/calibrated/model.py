"""The calibrated score, one day after another."""

import warnings
from dataclasses import dataclass
from datetime import date

import numpy as np

from odm_assets.flows.calibrated.scores import KINDS, LEVEL_SCORES, Scores
from odm_assets.flows.matrices import Totals


@dataclass
class _Past:
    day: date
    totals: Totals
    counts: np.ndarray
    residual: np.ndarray


class Scorer:
    def __init__(self) -> None:
        self.past: list[_Past] = []

    def score(self, day: date, totals: Totals, holiday: str) -> Scores:
        count = np.array([[totals.of(kind, frame) for frame in totals.frames] for kind in KINDS])
        y = np.log(count + 3)
        like = [p for p in self.past if (p.totals.zones, p.totals.frames) == (totals.zones, totals.frames)]
        weeks = [p.counts for p in like if p.day.weekday() == day.weekday()][-6:]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            base = np.median(weeks, axis=0) if len(weeks) >= 2 else y * np.nan
            shared = np.median(y - base, axis=(0, 2))
            residual = y - base - shared[:, None]
            past = np.array([p.residual for p in like[-28:]] or [y * np.nan])
            spread = np.sqrt((1.25 * np.nanmean(np.abs(past), axis=0)) ** 2 + 0.02**2 + 0.3 / np.exp(base))
        if not holiday:
            self.past = [*self.past[-48:], _Past(day, totals, y, residual)]
        base = base if len(weeks) >= 3 else y * np.nan
        centre, margin = base + shared[:, None], LEVEL_SCORES[0] * spread
        counts = [np.maximum(np.exp(x) - 3, 0) for x in (base, centre, centre - margin, centre + margin)]
        shared = shared if len(weeks) >= 3 else shared * np.nan
        return Scores(
            totals.zones, totals.frames, count, *counts, (y - centre) / spread, np.exp(shared), shared / 0.06,
            (len(weeks),) * len(totals.frames), holiday,
        )  # fmt: skip
