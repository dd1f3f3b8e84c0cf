"""The choice of test where the strata, or the groups, each hold a few clusters."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from stratmodels.errors import StratModelsError
from stratmodels.inference import notes
from stratmodels.inference.fit import Fit
from stratmodels.inference.modification import ON_T, by_term
from stratmodels.inference.named_test import NamedTest
from stratmodels.inference.survey.variances import degrees, record
from stratmodels.messages import Caution, Note, joined
from stratmodels.methods import few_clusters, homogeneity
from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.methods.counts import Statistic, first_reason, quiet

METHODS = ("wald", ON_T)


@dataclass(frozen=True, eq=False)
class Compared:
    """The estimates of strata or of groups, with a row for each test."""

    # "stratum" or "group".
    unit: str
    params: FloatArray
    variances: FloatArray
    errors: few_clusters.Errors
    design_df: FloatArray
    # Whether no cluster lies in two units, so that the estimates are independent.
    # Replicate weights do not show that.
    whole: BoolArray

    @quiet
    def on_t(self) -> Statistic:
        variances = self.variances / (1 - self.errors.missed)
        return homogeneity.across_groups_on_t(
            self.params, np.where(variances > 0, variances, np.nan), self.errors.df
        )


@quiet
def of_strata(fit: Fit, params: FloatArray, variances: FloatArray) -> Compared:
    totals, t = record(fit).totals, fit.counts
    errors = few_clusters.errors(
        totals, t, variances > 0, _df_per_cluster(fit), by_stratum=True
    )
    whole = few_clusters.strata_hold_whole_clusters(totals, t)
    whole &= not record(fit).replicates
    return Compared("stratum", params, variances, errors, degrees(fit), whole)


@quiet
def of_groups(fit: Fit) -> Compared:
    survey, design = record(fit), fit.design
    own = few_clusters.errors(
        survey.totals,
        fit.counts,
        fit.estimate.used,
        _df_per_cluster(fit),
        by_stratum=False,
    )
    params, variances, missed, df = (
        by_term(x.ravel(), design)
        for x in (fit.estimates.params, fit.estimates.bse**2, own.missed, own.df)
    )
    whole = survey.group_clusters.sum() == survey.n_clusters and not survey.replicates
    return Compared(
        "group",
        params,
        variances,
        few_clusters.Errors(missed, df),
        np.full(design.n_levels, float(survey.df)),
        np.full(design.n_levels, whole),
    )


def chosen(wald: NamedTest, compared: Compared, method: str | None) -> NamedTest:
    """Wald's test, or Alexander and Govern's where that suits and Wald's would fail."""
    unit, whole = compared.unit, compared.whole
    if method == ON_T and not whole.all():
        raise StratModelsError(
            f"method={ON_T!r} needs independent estimates, but clusters may lie in "
            f"more than one {unit}. Use 'wald', which allows for that."
        )
    rough = compared.errors.too_rough(compared.variances > 0, compared.design_df)
    moved = whole & (rough if method is None else method == ON_T)
    few = f"There are too few clusters in each {unit} for Wald's test"
    fails = f"{few}, which can reject too often."
    stays = rough & ~moved & (wald.found.reason == "")
    said = first_reason(
        len(moved),
        (
            moved & (method is None),
            Note(f"{few}.", "The test 'wald' gives Wald's result."),
        ),
        (stays & whole, Caution(fails, f"The test {ON_T!r} allows for that.")),
        (stays, Caution(fails, "Combine them, so that each has more clusters.")),
    )
    assert wald.index is not None
    cautions = np.where(stays, said, "")
    note = joined(notes.by_reason(wald.index, said))
    test = replace(wald, note=note, cautions=cautions)
    if not moved.any():
        return test
    test = replace(test, found=_as_f(wald.found, moved, compared.on_t()))
    if moved.all():
        title = wald.title.replace("Wald", "Alexander-Govern")
        return replace(test, method=ON_T, title=title)
    return test.mixed_with(moved, ON_T)


@quiet
def _as_f(wald: Statistic, moved: BoolArray, other: Statistic) -> Statistic:
    """A design's tests are all F, so chi-squared is divided by its df: F(df, inf)."""
    assert wald.df_denom is not None
    return Statistic(
        np.where(moved, other.statistic / other.df, wald.statistic),
        np.where(moved, other.df, wald.df),
        np.where(moved, other.pvalue, wald.pvalue),
        np.where(moved, other.reason, wald.reason),
        np.where(moved, np.inf, wald.df_denom),
    )


def _df_per_cluster(fit: Fit) -> FloatArray:
    return degrees(fit) / record(fit).group_clusters.repeat(fit.design.n_levels)
