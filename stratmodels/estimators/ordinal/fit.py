"""The fit of an ordered outcome: its estimates, notes and cautions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from stratmodels.estimators.ordinal.tabulation import OrdinalTabulation
from stratmodels.inference import modification, notes
from stratmodels.inference.estimates import WALD, Estimates, by_group
from stratmodels.inference.named_test import NamedTest
from stratmodels.messages import Caution, Note, Reason, named
from stratmodels.methods import homogeneity, mantel_haenszel, ordinal
from stratmodels.methods.arrays import Array, FloatArray, TextArray
from stratmodels.methods.counts import PooledEffect, first_reason, quiet
from stratmodels.methods.measures import ODDS_RATIO
from stratmodels.methods.ordinal import Equation, OrderedCounts
from stratmodels.reading.design import Design, side_by_side

# The win odds lose their level below these, in the coverage benchmark. The limits of
# the cumulative odds ratio keep theirs, but turn rough and often do not exist.
_MIN_SUBJECTS = {"cumulative_odds_ratio": 10, "win_odds": 20}
# A group's variance comes from its subjects outside its commonest outcome.
_MIN_APART = 5
# The smaller group's size times the rarer side's chance to win. It acts as a count of
# events, and fewer skew the win odds.
_MIN_LOSSES = 3


@dataclass(frozen=True)
class OrdinalMeasure:
    name: str
    estimator: str
    estimate: Callable[[OrderedCounts], PooledEffect]
    equation: Callable[[OrderedCounts, Array], Equation]

    @property
    def title(self) -> str:
        return self.name.replace("_", " ")


CUMULATIVE = OrdinalMeasure(
    "cumulative_odds_ratio",
    "Liu-Agresti",
    ordinal.cumulative_odds_ratio,
    ordinal.cumulative_equation,
)
WIN_ODDS = OrdinalMeasure(
    "win_odds", "Mann-Whitney", ordinal.win_odds, ordinal.win_equation
)
MEASURES = {measure.name: measure for measure in (CUMULATIVE, WIN_ODDS)}


@dataclass(frozen=True, eq=False)
class OrdinalFit:
    tables: OrdinalTabulation
    measure: OrdinalMeasure

    @property
    def design(self) -> Design:
        return self.tables.design

    @property
    def ordered(self) -> bool:
        return self.tables.scale.scores is not None

    @cached_property
    def estimate(self) -> PooledEffect:
        self.tables.scale.require_order(f"The {self.measure.title}")
        return self.measure.estimate(self.tables.comparisons)

    @cached_property
    def estimates(self) -> Estimates:
        return Estimates(
            estimator="Ordinal",
            labels=self.design.comparison_index(),
            params=self.estimate.params,
            variance=self.estimate.variance,
            logged=True,
            methods={"wald": WALD},
            covariance=partial(_covariance, self.design),
            name=f"Ordinal ({self.measure.estimator})",
            measure=self.measure.name,
            terms=self.design.exposure.terms,
        )


def _covariance(design: Design) -> FloatArray:
    shape = design.n_groups, design.n_levels, design.n_levels
    return by_group(np.full(shape, np.nan), design.disjoint_groups)


def reasons(fit: OrdinalFit) -> TextArray:
    """For each comparison, why it may lack an estimate or limits."""
    t, params = fit.tables.comparisons, fit.estimates.params
    none = f"There is no {fit.measure.title}, as"
    lacks, instead = (
        "so there is no Wald confidence interval.",
        "test_association() needs none.",
    )
    return first_reason(
        len(params),
        (t.n1.sum(axis=-1) == 0, Reason(f"{none} no stratum holds both groups.")),
        (
            np.isnan(params),
            Reason(f"{none} the outcome varies in no stratum with both groups."),
        ),
        (params == -np.inf, Reason(f"The estimate is 0, {lacks}", instead)),
        (params == np.inf, Reason(f"The estimate is infinite, {lacks}", instead)),
        (
            np.isnan(fit.estimates.bse),
            Reason(f"The estimate's variance is 0, {lacks}", instead),
        ),
    )


def cautions(fit: OrdinalFit) -> TextArray:
    """For each comparison, why its limits may not hold their level, or ""."""
    return fit.design.with_data_caution(_on_small_groups(fit))


def _on_small_groups(fit: OrdinalFit) -> TextArray:
    t, exist = fit.tables.comparisons, np.isfinite(fit.estimates.bse)
    smaller = np.minimum(t.n1.sum(axis=-1), t.n0.sum(axis=-1))
    fewest = _MIN_SUBJECTS[fit.measure.name]
    small = exist & (smaller < fewest)
    few = f"A group has under {fewest} subjects to compare, so"
    if fit.measure == CUMULATIVE:
        advice = "Rely on test_association() for the p-value."
        rough = Caution(
            f"{few} the Wald confidence interval is only approximate.", advice
        )
        return first_reason(len(small), (small, rough))
    narrow = "the confidence interval of the win odds can be too narrow."
    advice = "The interval of measure='cumulative_odds_ratio' has better coverage."
    apart = np.minimum(_apart(t.exposed), _apart(t.unexposed))
    losses = smaller * ordinal.win_probability(-np.abs(fit.estimates.params))
    return first_reason(
        len(small),
        (small, Caution(f"{few} {narrow}", advice)),
        (
            exist & (apart < _MIN_APART),
            Caution(
                f"Nearly all of a group have the same outcome, so {narrow}", advice
            ),
        ),
        (
            exist & (losses < _MIN_LOSSES),
            Caution(f"The groups hardly overlap, so {narrow}", advice),
        ),
    )


def _apart(counts: FloatArray) -> FloatArray:
    """How many subjects have another outcome than their group's commonest."""
    totals = counts.sum(axis=1)
    return totals.sum(axis=-1) - totals.max(axis=-1)


def all_notes(fit: OrdinalFit) -> list[str]:
    tables, t = fit.tables, fit.tables.comparisons
    sizes = tables.counts.sum(axis=-1)
    present = (sizes[..., 1:] + sizes[..., :1] > 0).swapaxes(1, 2).reshape(t.n1.shape)
    said = list(fit.design.notes)
    if not fit.ordered:
        name = tables.scale.labels.name
        return [
            *said,
            Note(
                f"The values of {named(name)} have no order, so only general "
                "association is tested.",
                f"Give one with C({name}, levels=[...]), from lowest to highest.",
            ),
        ]
    said += notes.about(
        tables, present & (t.n1 == 0), "Left out for lack of a group: {}."
    )
    constant = (t.n1 > 0) & ~fit.estimate.used
    said += notes.about(tables, constant, "Left out for having one outcome only: {}.")
    index = fit.estimates.index
    if fit.measure == WIN_ODDS:
        said += notes.where(
            index,
            ordinal.in_matched_sets(t),
            "The strata are small, so the variance is corrected for counting each pair "
            "of subjects twice.",
        )
    return (
        said
        + notes.by_reason(index, reasons(fit))
        + notes.by_reason(index, cautions(fit))
    )


def win_probability(fit: OrdinalFit, alpha: float) -> FloatArray:
    """The estimate and its limits in columns, from the fit of the win odds."""
    return ordinal.win_probability(fit.estimates.rows(alpha).link)


def by_cut(fit: OrdinalFit) -> Estimates:
    """The Mantel-Haenszel odds ratio of an outcome above each level but the last."""
    scale = fit.tables.scale
    scale.require_order("A cut")
    found = mantel_haenszel.estimate(fit.tables.comparisons.cuts(), ODDS_RATIO)
    labels, index = scale.labels[:-1].rename("above"), fit.design.comparison_index()
    if len(index) > 1:
        if index.names == [None]:
            index = index.rename("term")
        tiled = labels.take(np.tile(np.arange(len(labels)), len(index)))
        labels = side_by_side(index.repeat(len(labels)), tiled)
    return Estimates(
        "Ordinal", labels, found.params, found.variance, True, {"wald": WALD}
    )


@quiet
def across_groups(fit: OrdinalFit, method: str | None = None) -> NamedTest:
    """Wald's test, or a score test if a group's error is missing or doubtful."""
    design, t = fit.design, fit.tables.comparisons
    modification.groups_of(design)
    if method is not None:
        modification.check_method(method, ("wald", "score"), "for an ordinal outcome")
    informative = t.informative.sum(axis=-1) > 0
    doubtful = informative & (np.isnan(fit.estimates.bse) | (cautions(fit) != ""))
    small = "Some groups are too small for Wald's test."
    if method == "wald" or (method is None and not doubtful.any()):
        caution = Caution(small, "The test 'score' allows for that.")
        return modification.wald(
            fit.estimates, design, [caution] if doubtful.any() else []
        )
    shape = design.n_groups, design.n_levels
    together = OrderedCounts(
        *(
            x.reshape(*shape, *x.shape[1:])
            .swapaxes(0, 1)
            .reshape(shape[1], -1, x.shape[-1])
            for x in (t.exposed, t.unexposed)
        )
    )
    common = np.tile(fit.measure.estimate(together).params, design.n_groups)
    value, variance, slope = fit.measure.equation(t, common)
    steps = np.where(informative & (variance > 0), value / slope, np.nan)
    found = homogeneity.across_groups(
        steps.reshape(shape).T, (variance / slope**2).reshape(shape).T
    )
    said = [small] if method is None else []
    lost = ~informative.reshape(shape).T
    said += modification.left_out(design, lost, "no stratum is informative")
    return modification.named(found, design, "score", said)


def distribution(tables: OrdinalTabulation) -> pd.DataFrame:
    """Subjects by outcome, with a row for each exposure level of each by= group."""
    exposure, groups = tables.design.exposure, tables.design.groups
    counts = tables.counts.sum(axis=1)[:, exposure.order]
    index = pd.Index(exposure.ordered_levels, name=exposure.name, tupleize_cols=False)
    if groups is not None:
        tiled = index.take(np.tile(np.arange(len(index)), len(groups)))
        index = side_by_side(groups.repeat(len(index)), tiled)
    values = counts.reshape(len(index), -1).astype(np.int64)
    return pd.DataFrame(values, index, tables.scale.labels.copy())
