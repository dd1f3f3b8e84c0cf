"""The joint effects of two exposures, and their interaction, as a record."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.estimators.interaction import fit as joint_fit
from stratmodels.estimators.interaction.fit import JointFit
from stratmodels.inference import notes
from stratmodels.inference.estimates import (
    WALD,
    Estimates,
    LimitMethod,
    Limits,
    by_group,
)
from stratmodels.messages import Note
from stratmodels.methods import interaction
from stratmodels.methods.arrays import FloatArray, TextArray
from stratmodels.methods.counts import Counts
from stratmodels.reading.design import Design, Exposure, joint_exposure
from stratmodels.tables.tabulation import Tabulation
from stratmodels.wording import label_text

# The rows of each group.
WIDTH = len(interaction.ROWS)
_REVERSES = "Recoding changes what RERI measures, and can reverse its sign."
# Stands for the normal law, beside groups that need Student's t.
_ENDLESS = 1e9


@dataclass(frozen=True, eq=False)
class JointEffects:
    """All of it is relative to the reference cell in use, recoded or not."""

    design: Design
    ratio: str
    fits: Sequence[JointFit]
    estimates: Estimates
    # The reference cell, numbered a + 2 * b in the data's own coding.
    recoded: int
    # None for a user's own model.
    tables: Tabulation | None


def joint_effects(
    design: Design,
    measure: str,
    fits: Sequence[JointFit],
    recode: bool,
    tables: Tabulation | None = None,
) -> JointEffects:
    cell = int(np.argmin(np.append(-1e-9, fits[0].logs))) if recode else 0
    a, b = (
        _reversed(factor) if cell & bit else factor
        for factor, bit in zip(design.exposure.factors, (1, 2), strict=True)
    )
    fits = [fit.recoded(cell) for fit in fits]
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
    return JointEffects(design, ratio, fits, estimates, cell, tables)


def reasons(joint: JointEffects) -> TextArray:
    """For each row, why it lacks an estimate or limits, or ""."""
    return np.concatenate([joint_fit.reasons(fit) for fit in joint.fits])


def cautions(joint: JointEffects, method: str | None = None) -> TextArray:
    """For each row, why its limits may not hold their level, or ""."""
    method = joint.estimates.choose(method)
    stratified = joint.tables is not None and joint.tables.stratified
    found = [
        joint_fit.cautions(fit, joint.ratio, method, stratified) for fit in joint.fits
    ]
    return joint.design.with_data_caution(np.concatenate(found))


def all_notes(joint: JointEffects, method: str | None = None) -> list[str]:
    """With the cautions about the limits of `method`."""
    design = joint.design
    groups = pd.Index([""]) if design.groups is None else design.groups
    of_groups = [[*fit.notes, *_group_notes(joint, fit)] for fit in joint.fits]
    said = list(design.notes)
    for text in dict.fromkeys(text for texts in of_groups for text in texts):
        marked = np.array([text in texts for texts in of_groups])
        said += notes.where(groups, marked, text)
    if joint.recoded:
        said.append(_on_recoding(joint))
    if joint.ratio == "odds ratio":
        said.append(
            "From odds ratios, RERI, AP and S describe risks only if the outcome "
            "is rare in the population."
        )
    missing = reasons(joint)
    # These two are among each group's own notes.
    failed = np.repeat([bool(fit.reason) for fit in joint.fits], WIDTH)
    missing[failed | (missing == joint_fit.NO_SYNERGY)] = ""
    for texts in (missing, cautions(joint, method)):
        said += notes.by_reason(joint.estimates.index, texts)
    return said


def _group_notes(joint: JointEffects, fit: JointFit) -> list[str]:
    if fit.reason:
        return [fit.reason]
    said = []
    if fit.student:
        said.append(
            "The standard errors are based on few clusters, so confidence intervals "
            f"and p-values use Student's t on {fit.df:.3g} degrees of freedom."
        )
    if (lower := joint_fit.deviates(fit) < -1).any():
        term = joint.design.exposure.terms[np.where(lower, fit.logs, 0).argmin()]
        how = "recode=True" if len(joint.fits) == 1 else "reference={exposure: level}"
        said.append(
            Note(
                f"An exposure is protective: the {joint.ratio} of '{term}' is clearly "
                "below 1, so RERI, AP and S can mislead.",
                f"Pass {how} to take the cell with the lowest risk as the reference. "
                f"{_REVERSES}",
            )
        )
    if joint_fit.NO_SYNERGY in joint_fit.reasons(fit):
        said.append(joint_fit.NO_SYNERGY)
    return said


def _on_recoding(joint: JointEffects) -> str:
    cell = " and ".join(
        f"{factor.name} = {label_text(factor.reference)}"
        for factor in joint.design.exposure.factors
    )
    text = f"Recoded: the reference is {cell}, which has the lowest risk. {_REVERSES}"
    # The old reference has the number that the new one had.
    if joint_fit.deviates(joint.fits[0])[joint.recoded - 1] > 1:
        return text
    return Note(
        f"{text} Here its risk is not clearly below the original reference's, so it "
        "may be the lowest only by chance.",
        "Prefer the results without recode=True.",
    )


def _estimates(design: Design, measure: str, fits: Sequence[JointFit]) -> Estimates:
    found = [fit.rows for fit in fits]
    df = np.repeat([fit.df if fit.student else _ENDLESS for fit in fits], WIDTH)
    blocks = np.array([covariance for _, covariance in found])
    mover = LimitMethod(partial(_mover_limits, fits), partial(_mover_deviates, fits))
    return Estimates(
        estimator="Interaction",
        labels=design.comparison_index(),
        params=np.concatenate([params for params, _ in found]),
        variance=np.diagonal(blocks, axis1=1, axis2=2).ravel(),
        logged=np.tile(interaction.LOGGED, len(fits)),
        methods={"mover": mover, "delta": WALD},
        df=df if any(fit.student for fit in fits) else None,
        covariance=partial(by_group, blocks, design.disjoint_groups),
        name="Interaction",
        measure=[*[measure] * 5, *interaction.ROWS[5:]] * len(fits),
        terms=design.exposure.terms,
    )


def _mover_limits(
    fits: Sequence[JointFit], estimates: Estimates, alpha: float
) -> Limits:
    lower, upper = WALD.limits(estimates, alpha)
    for group, fit in enumerate(fits):
        z = fit.critical_value(alpha)
        margins = interaction.mover_margins(fit.logs, fit.covariance, z)
        for row, margin in margins.items():
            at = WIDTH * group + row
            if not np.isnan(estimates.bse[at]):
                lower[at], upper[at] = estimates.params[at] + margin * [-1, 1]
    return lower, upper


def _mover_deviates(
    fits: Sequence[JointFit], estimates: Estimates, value: float
) -> FloatArray:
    deviates = WALD.deviates(estimates, value)
    for group, fit in enumerate(fits):
        own = estimates.params[WIDTH * group :]
        for row, z in interaction.mover_deviates(fit.logs, fit.covariance, own).items():
            deviates[WIDTH * group + row] = z
    return np.where(np.isnan(estimates.bse), np.nan, deviates)


def _reversed(factor: Exposure) -> Exposure:
    term = f"{factor.name}[T.{label_text(factor.reference)}]"
    return Exposure(factor.name, factor.levels[0], (factor.reference,), (term,))
