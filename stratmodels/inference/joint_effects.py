"""The joint effects of two exposures, and their interaction, as a record."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.inference import notes
from stratmodels.inference.estimates import (
    WALD,
    Estimates,
    LimitMethod,
    Limits,
    by_group,
)
from stratmodels.methods import interaction
from stratmodels.methods.counts import Array, Counts
from stratmodels.methods.distributions import critical_value
from stratmodels.reading.design import Design, Exposure, joint_exposure
from stratmodels.tables.tabulation import Tabulation
from stratmodels.wording import label_text

# The rows of each group.
WIDTH = len(interaction.ROWS)
_NO_SYNERGY = (
    "S does not exist: it needs a positive joint excess risk, and a positive sum of "
    "the separate ones."
)


@dataclass(frozen=True, eq=False)
class JointFit:
    """The three log ratios of one group, against the doubly unexposed."""

    logs: Array
    covariance: Array
    kind: str
    notes: list[str]
    reason: str = ""
    glm: Any = None

    @classmethod
    def failed(cls, reason: str) -> JointFit:
        return cls(np.full(3, np.nan), np.full((3, 3), np.nan), "", [], reason)


@dataclass(frozen=True, eq=False)
class JointEffects:
    """All of it is relative to the reference cell in use, recoded or not."""

    design: Design
    ratio: str
    fits: Sequence[JointFit]
    estimates: Estimates
    recoded: bool
    # None for a user's own model.
    tables: Tabulation | None


def joint_effects(
    design: Design,
    measure: str,
    fits: Sequence[JointFit],
    recode: bool,
    tables: Tabulation | None = None,
) -> JointEffects:
    # The reference cell, numbered a + 2 * b in the data's own coding.
    cell = int(np.argmin(np.append(-1e-9, fits[0].logs))) if recode else 0
    a, b = (
        _reversed(factor) if cell & bit else factor
        for factor, bit in zip(design.exposure.factors, (1, 2), strict=True)
    )
    fits = [_recoded(fit, cell) for fit in fits]
    joint = joint_exposure(a, b)
    if tables is not None:
        events, sizes = (x[:, np.arange(4) ^ cell] for x in tables.counts.by_level(3))
        counts = Counts.from_levels(events, sizes, tables.counts.person_time)
        tables = replace(tables, counts=counts, design=replace(design, exposure=joint))
    within = " | ".join(joint.terms[:2]), " | ".join(joint.terms[1::-1])
    rows = (*joint.terms, *within, *interaction.ROWS[5:])
    if len(set(rows)) < WIDTH:
        raise StratModelsError(
            "An exposure has the name of a row of the results (RERI, AP, S or "
            "multiplicative). Rename it, or wrap it in C()."
        )
    design = replace(design, exposure=replace(joint, levels=rows, terms=rows))
    estimates, ratio = _estimates(design, measure, fits), measure.replace("_", " ")
    return JointEffects(design, ratio, fits, estimates, cell != 0, tables)


def reasons(joint: JointEffects) -> Array:
    """For each row, why it may lack an estimate or limits."""
    texts = [fit.reason or _NO_SYNERGY for fit in joint.fits]
    return np.array(texts, dtype=object).repeat(WIDTH)


def all_notes(joint: JointEffects) -> list[str]:
    design = joint.design
    groups = pd.Index([""]) if design.groups is None else design.groups
    of_groups = [[*fit.notes, *_cautions(fit)] for fit in joint.fits]
    said = list(design.notes)
    for text in dict.fromkeys(text for texts in of_groups for text in texts):
        marked = np.array([text in texts for texts in of_groups])
        said += notes.where(groups, marked, text)
    if joint.recoded:
        cell = " and ".join(
            f"{factor.name} = {label_text(factor.reference)}"
            for factor in design.exposure.factors
        )
        said.append(f"Recoded: the reference is {cell}, which has the lowest risk.")
    if joint.ratio == "odds ratio":
        said.append(
            "From odds ratios, RERI, AP and S describe risks only if the outcome "
            "is rare in the population."
        )
    return said


def _cautions(fit: JointFit) -> list[str]:
    if fit.reason:
        return [fit.reason]
    said = []
    if fit.logs.min() < -1e-9:
        said.append(
            "An exposure is protective: the reference is not the cell with the "
            "lowest risk, so RERI, AP and S can mislead. Pass recode=True."
        )
    if np.isnan(interaction.indices(*np.exp(fit.logs))[2]):
        said.append(_NO_SYNERGY)
    return said


def _estimates(design: Design, measure: str, fits: Sequence[JointFit]) -> Estimates:
    found = [interaction.estimates(fit.logs, fit.covariance) for fit in fits]
    blocks = np.array([covariance for _, covariance in found])
    mover = LimitMethod(partial(_mover_limits, fits), partial(_mover_deviates, fits))
    return Estimates(
        estimator="Interaction",
        labels=design.comparison_index(),
        params=np.concatenate([params for params, _ in found]),
        variance=np.diagonal(blocks, axis1=1, axis2=2).ravel(),
        logged=np.tile(interaction.LOGGED, len(fits)),
        methods={"mover": mover, "delta": WALD},
        covariance=partial(by_group, blocks, design.disjoint_groups),
        name="Interaction",
        measure=[*[measure] * 5, *interaction.ROWS[5:]] * len(fits),
        terms=design.exposure.terms,
    )


def _mover_limits(
    fits: Sequence[JointFit], estimates: Estimates, alpha: float
) -> Limits:
    lower, upper = WALD.limits(estimates, alpha)
    z = float(critical_value(alpha))
    for group, fit in enumerate(fits):
        margins = interaction.mover_margins(fit.logs, fit.covariance, z)
        for row, margin in margins.items():
            at = WIDTH * group + row
            lower[at], upper[at] = estimates.params[at] + [-1, 1] * margin
    return lower, upper


def _mover_deviates(
    fits: Sequence[JointFit], estimates: Estimates, value: float
) -> Array:
    deviates = WALD.deviates(estimates, value)
    for group, fit in enumerate(fits):
        own = estimates.params[WIDTH * group :]
        for row, z in interaction.mover_deviates(fit.logs, fit.covariance, own).items():
            deviates[WIDTH * group + row] = z
    return deviates


def _recoded(fit: JointFit, cell: int) -> JointFit:
    logs, covariance = interaction.recode(fit.logs, fit.covariance, cell)
    return replace(fit, logs=logs, covariance=covariance)


def _reversed(factor: Exposure) -> Exposure:
    term = f"{factor.name}[T.{label_text(factor.reference)}]"
    return Exposure(factor.name, factor.levels[0], (factor.reference,), (term,))
