"""The three joint ratios of one group, and how far their limits can be trusted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from stratmodels.messages import Caution
from stratmodels.methods import interaction
from stratmodels.methods.arrays import Array, BoolArray, FloatArray, TextArray
from stratmodels.methods.counts import first_reason, quiet
from stratmodels.methods.distributions import critical_value
from stratmodels.methods.interaction import CELLS, ROWS

# From this many degrees of freedom on, Student's t is taken to be the normal law.
MIN_DF_FOR_NORMAL = 100
NO_SYNERGY = (
    "The synergy index S is undefined: it needs a positive joint excess risk, and a "
    "positive sum of the separate ones."
)
# These four were set by simulation: see docs/simulations.md.
# With fewer events or non-events in a cell, its log ratio is far from normal.
_MIN_CELL_COUNT = 5
# The delta method also ignores the skewness of RERI and AP, so it needs more.
_MIN_CELL_FOR_DELTA = 10
# As a share of the delta method's margin. In a shorter one, MOVER's parts cancel.
_MIN_MOVER_MARGIN = 0.65
# In standard errors. Nearer to 0, an excess risk makes the logarithm of S unstable.
_MIN_EXCESS_Z = 2.5
_INDICES = np.isin(ROWS, ["RERI", "AP"])


@dataclass(frozen=True, eq=False)
class JointFit:
    """The log ratios against the doubly unexposed. Cells are numbered a + 2 * b."""

    logs: FloatArray
    covariance: FloatArray
    kind: str
    notes: Sequence[str]
    # What each cell has in the informative strata. Rates have endless non-events.
    events: Array = field(default_factory=lambda: np.full(4, np.inf))
    non_events: Array = field(default_factory=lambda: np.full(4, np.inf))
    # The degrees of freedom of a covariance that rests on clusters.
    df: float = np.inf
    # A caution that holds for every row.
    caution: str = ""
    reason: str = ""
    glm: Any = None

    @classmethod
    def failed(cls, reason: str) -> JointFit:
        unknown = np.full(3, np.nan), np.full((3, 3), np.nan)
        return cls(*unknown, kind="", notes=[], reason=reason)

    @cached_property
    def rows(self) -> tuple[FloatArray, FloatArray]:
        """The estimate of each row, and their covariance."""
        return interaction.estimates(self.logs, self.covariance)

    @property
    def student(self) -> bool:
        return self.df < MIN_DF_FOR_NORMAL

    def critical_value(self, alpha: float) -> float:
        return float(critical_value(alpha, np.array(self.df) if self.student else None))

    def recoded(self, cell: int) -> JointFit:
        logs, covariance = interaction.recode(self.logs, self.covariance, cell)
        order = np.arange(4) ^ cell
        counts = {"events": self.events[order], "non_events": self.non_events[order]}
        return replace(self, logs=logs, covariance=covariance, **counts)


@quiet
def deviates(fit: JointFit) -> FloatArray:
    """Wald's statistics of the three ratios, in units of the 5% critical value."""
    params, covariance = fit.rows
    return (params / np.sqrt(np.diag(covariance)))[:3] / fit.critical_value(0.05)


def reasons(fit: JointFit) -> TextArray:
    """For each row, why it lacks an estimate or limits, or ""."""
    params, covariance = fit.rows
    no_variance = np.isnan(np.diag(covariance))
    only_events = CELLS[:, fit.non_events > 0].sum(axis=1) < CELLS.sum(axis=1) - 1
    return first_reason(
        len(ROWS),
        (np.full(len(ROWS), bool(fit.reason)), fit.reason),
        (np.isnan(params), NO_SYNERGY),
        (
            no_variance & only_events,
            "Everyone in the cells compared has the event, so the estimated variance "
            "is 0, and there is no confidence interval or p-value.",
        ),
        (
            no_variance,
            "The model gives this estimate a variance of 0, so there is no confidence "
            "interval or p-value.",
        ),
    )


@quiet
def cautions(fit: JointFit, ratio: str, method: str, stratified: bool) -> TextArray:
    """For each row, why the limits of `method` may not hold their level, or ""."""
    fewest = np.where(CELLS, np.minimum(fit.events, fit.non_events), np.inf).min(axis=1)
    of_two_cells = CELLS.sum(axis=1) == 2
    what = "events" if np.isinf(fit.non_events).all() else "events or non-events"
    if stratified:
        what += " in the informative strata"
    other = "MiettinenNurminen" if ratio == "risk ratio" else "ConditionalMLE"
    # In matched sets, two cells alone would lose most of the information.
    can_part = not stratified or fit.glm is not None
    delta_holds = fewest >= _MIN_CELL_FOR_DELTA
    lopsided = _lopsided(fit) & (method == "mover")
    synergy = np.equal(ROWS, "S")
    excess = interaction.excess_deviates(fit.logs, fit.covariance).min()
    short = (
        "One end of the MOVER confidence interval lies far closer to the estimate than "
        "the standard error"
    )
    found = first_reason(
        len(ROWS),
        (np.full(len(ROWS), bool(fit.caution)), fit.caution),
        (
            (fewest < _MIN_CELL_COUNT) & of_two_cells & can_part,
            Caution(
                f"A cell has under {_MIN_CELL_COUNT} {what}, so the Wald confidence "
                "interval is unreliable.",
                f"{other}, on the two cells alone, suits such sparse data better.",
            ),
        ),
        (
            fewest < _MIN_CELL_COUNT,
            Caution(
                f"A cell has under {_MIN_CELL_COUNT} {what}, so the confidence "
                "interval is unreliable by any method.",
                "Report the four cells, or choose cut points that fill them.",
            ),
        ),
        (
            _INDICES & ~delta_holds & (method == "delta"),
            Caution(
                f"A cell has under {_MIN_CELL_FOR_DELTA} {what}, so the delta-method "
                "confidence interval is unreliable.",
                "Report the wider of this interval and that of method='mover'.",
            ),
        ),
        (
            lopsided & delta_holds,
            Caution(
                f"{short} suggests, so the interval may be too narrow.",
                "Use method='delta'.",
            ),
        ),
        (
            lopsided,
            Caution(
                f"{short} suggests, so the interval may be too narrow.",
                "Report the wider of this interval and that of method='delta'.",
            ),
        ),
        (
            synergy & (excess < _MIN_EXCESS_Z),
            Caution(
                "S is a ratio of two excess risks, and one is not clearly above 0, so "
                "its confidence interval is unreliable.",
                "Use RERI.",
            ),
        ),
    )
    return np.where(reasons(fit) == "", found, "")


def _lopsided(fit: JointFit) -> BoolArray:
    """MOVER's parts can cancel on one side when they share a noisy reference."""
    z, found = fit.critical_value(0.05), np.zeros(len(ROWS), dtype=bool)
    for row, margins in interaction.mover_margins(fit.logs, fit.covariance, z).items():
        found[row] = margins.min() < _MIN_MOVER_MARGIN * z * np.sqrt(
            fit.rows[1][row, row]
        )
    return found
