"""The statsmodels GLM that matches a stratified analysis."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.messages import Caution
from stratmodels.methods import mantel_haenszel
from stratmodels.methods.arrays import Array
from stratmodels.methods.counts import Counts, quiet
from stratmodels.methods.measures import Measure
from stratmodels.regression.contrasts import Contrast, of_exposure
from stratmodels.tables.tabulation import Tabulation
from stratmodels.wording import counted, label_text

if TYPE_CHECKING:
    from statsmodels.genmod.families import Family
    from statsmodels.genmod.generalized_linear_model import GLM, GLMResults

MAX_STRATA = 300
# Terms for MANY strata of under SMALL subjects each bias a binomial GLM.
MANY, SMALL = 10, 30
# A shift of this many standard errors takes 95% coverage down to 94.5%.
MAX_SHIFT = 0.2
NAMES = {
    "odds_ratio": "logit",
    "risk_ratio": "log-binomial",
    "risk_difference": "identity-link binomial",
    "rate_ratio": "Poisson",
    "rate_difference": "identity-link Poisson",
}
ROBUST_POISSON = "Poisson, robust errors"
SEPARATION = (
    "There is separation: a group has no events or only events, so a coefficient is "
    "infinite."
)
UNLINKED = "The strata do not link every level to the reference."


class NoFit(StratModelsError):
    """statsmodels cannot fit this model to these data."""


@contextmanager
def silenced() -> Iterator[None]:
    """Mute statsmodels, whose failures are detected and reported here instead."""
    # Importing it installs warning filters, which must not come after ours.
    import statsmodels.tools.sm_exceptions  # noqa: F401

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


@dataclass(frozen=True, eq=False)
class Layout:
    """Events and sizes of shape (levels, strata), with the reference level first."""

    events: Array
    sizes: Array
    terms: Sequence[str]
    labels: pd.Index
    # Where each stratum stands in `labels`.
    codes: Array
    outcome: str
    contrasts: Mapping[str, Contrast]
    # Each level's value of each term, if not simply 1 for its own term.
    coding: Array | None = None

    @classmethod
    def of(cls, tables: Tabulation, rows: Sequence[int]) -> Layout:
        """From comparisons of one group, which share their reference."""
        events, sizes = tables.counts.rows(list(rows)).by_level(len(rows))
        design = tables.design
        terms = [design.exposure.terms[row % design.n_levels] for row in rows]
        codes = tables.codes[rows[0] // design.n_levels]
        return cls(
            events[0],
            sizes[0],
            terms,
            tables.labels,
            codes,
            design.outcome,
            of_exposure(design.exposure),
        )

    def informing(self, measure: Measure) -> Layout:
        """Without the strata that add nothing to the likelihood of the effect."""
        kept, events = (self.sizes > 0).sum(axis=0) > 1, self.events.sum(axis=0)
        if measure.is_ratio:
            kept &= events > 0
        if measure.name == "odds_ratio":
            kept &= events < self.sizes.sum(axis=0)
        events, sizes = self.events[:, kept], self.sizes[:, kept]
        if not sizes.any(axis=1).all():
            raise NoFit("A group has no subjects in any informative stratum.")
        if measure.is_ratio and not events.any(axis=1).all():
            raise NoFit(SEPARATION)
        return replace(self, events=events, sizes=sizes, codes=self.codes[kept])

    def count_small(self, measure: Measure) -> int:
        return 0 if measure.person_time else int((self.sizes.sum(axis=0) < SMALL).sum())

    @quiet
    def bias(self, measure: Measure) -> float:
        """The share by which a term per stratum inflates the log odds ratios.

        It is 0 if that moves no limit by `MAX_SHIFT` standard errors. With a log link
        there is no such bias. Every stratum must be informing.
        """
        if measure.name != "odds_ratio":
            return 0.0
        n, events = self.sizes.sum(axis=0), self.events.sum(axis=0)
        mixing = 1 - ((self.sizes / n) ** 2).sum(axis=0)
        weights = mixing * events * (n - events) / (n - 1)
        # A stratum of n inflates by 1 / (n - 1). One intercept is in any model.
        share = float(np.average(1 / (n - 1), weights=weights)) * (1 - 1 / len(n))
        t = Counts.from_levels(self.events[None], self.sizes[None], False)
        pooled = mantel_haenszel.estimate(t, measure)
        z = np.abs(pooled.params) / np.sqrt(pooled.variance)
        largest = z[np.isfinite(z)].max(initial=0)
        return share if share * (largest + 1) > MAX_SHIFT else 0.0

    def cells(self) -> tuple[Array, Array, pd.DataFrame]:
        """Events, size and dummy variables of each cell that is not empty."""
        level, stratum = np.nonzero(self.sizes)
        name = ", ".join(map(str, self.labels.names))
        strata = [f"C({name})[T.{label_text(self.labels[i])}]" for i in self.codes[1:]]
        coding = np.eye(len(self.sizes))[:, 1:] if self.coding is None else self.coding
        dummies = np.column_stack(
            [
                np.ones(len(level)),
                stratum[:, None] == np.arange(1, len(self.codes)),
                coding[level],
            ]
        )
        exog = pd.DataFrame(dummies, columns=["Intercept", *strata, *self.terms])
        return self.events[level, stratum], self.sizes[level, stratum], exog


def fit(whole: Layout, measure: Measure, most_strata: int = MAX_STRATA) -> GLMResults:
    """The fitted GLM, with `notes`, and with `kind` to say which model it is.

    Its `cautions` are the notes that deserve a warning.
    """
    layout = whole.informing(measure)
    if (strata := len(layout.codes)) > most_strata:
        raise NoFit(
            f"There are too many strata for a GLM with a term for each: {strata:,}, "
            f"and the limit is {most_strata:,}."
        )
    notes, cautions, kind = [], [], NAMES[measure.name]
    if left_out := whole.sizes.any(axis=0).sum() - strata:
        lost = counted(left_out, "stratum", "strata")
        notes.append(f"The GLM leaves out {lost} with no information on the effect.")
    small = layout.count_small(measure)
    if small >= MANY or (small > 1 and layout.sizes.sum() < SMALL * strata):
        cautions.append(
            f"{small:,} strata have under {SMALL} subjects, and a term for each can "
            "bias the GLM and its limits. A conditional likelihood avoids that."
        )
    elif bias := layout.bias(measure):
        cautions.append(
            "A term for each stratum can be expected to inflate the GLM's log odds "
            f"ratios by about {bias:.1%}. A conditional likelihood avoids that."
        )
    try:
        results = _maximize(layout, measure)
    except NoFit:
        if measure.name != "risk_ratio":
            raise
        results, kind = _robust_poisson(layout), ROBUST_POISSON
        cautions.append(
            "The log-binomial GLM did not converge inside its parameter space, so this "
            "is a Poisson GLM with robust errors."
        )
    results.notes, results.cautions, results.kind = notes + cautions, cautions, kind
    return _labelled(results, whole, measure)


def fit_weighted(layout: Layout, measure: Measure, weights: Array) -> GLMResults:
    """The GLM of the exposure alone, with a weight for each subject of a cell."""
    import statsmodels.api as sm

    kept = (layout.sizes > 0) & (weights > 0)
    level, _ = np.nonzero(kept)
    events, sizes, weights = layout.events[kept], layout.sizes[kept], weights[kept]
    crude = [np.bincount(level, x, 2) for x in (events, sizes - events)]
    if measure.is_ratio and not np.all(crude if measure.short == "or" else crude[0]):
        raise NoFit(SEPARATION)
    exog = pd.DataFrame({"Intercept": 1.0, layout.terms[0]: level.astype(float)})
    # With two parameters for two groups, the family cannot change the estimate.
    family = sm.families.Poisson() if measure.is_ratio else sm.families.Gaussian()
    if measure.short == "or":
        family = sm.families.Binomial()
    with silenced():
        if measure.person_time:
            rates = pd.Series(events / sizes, name=layout.outcome)
            model = sm.GLM(rates, exog, family, var_weights=weights * sizes)
            results = _irls(model, scale=1.0)
            # A Gaussian family would not tell `compare` so.
            results.quantity = "rate"
            results.notes = [
                Caution(
                    "The weighted GLM's standard errors do not allow for the weights.",
                    "Use its estimate alone.",
                )
            ]
        else:
            model = _by_subject(layout, events, sizes, exog, family, weights)
            results, results.notes = _irls(model, cov_type="HC0"), []
    results.cautions, results.kind = results.notes, "weighted by ip_weights"
    return _labelled(results, layout, measure)


def _labelled(results: GLMResults, layout: Layout, measure: Measure) -> GLMResults:
    """Say what the GLM's rows and dummy variables stand for."""
    # This is set on the wrapper alone, as statsmodels' own sums need the rows.
    counted_in = layout.events if measure.person_time else layout.sizes
    results.nobs = round(counted_in.sum())
    results.term_contrasts = layout.contrasts
    return results


def _maximize(layout: Layout, measure: Measure) -> GLMResults:
    import statsmodels.api as sm

    events, sizes, exog = layout.cells()
    pooled = layout.events.sum(axis=0) / layout.sizes.sum(axis=0)
    outside = NoFit(
        f"The {NAMES[measure.name]} GLM did not converge inside its parameter space."
    )
    if not pooled.all() or (not measure.person_time and (pooled == 1).any()):
        raise outside
    links = sm.families.links
    link = {"or": links.Logit, "rr": links.Log, "irr": links.Log}.get(
        measure.short, links.Identity
    )()
    with silenced():
        if measure.short == "irr":
            endog = pd.Series(events, name=layout.outcome)
            model = sm.GLM(endog, exog, sm.families.Poisson(), exposure=sizes)
        else:
            family = (
                sm.families.Poisson if measure.person_time else sm.families.Binomial
            )
            endog = pd.Series(events / sizes, name=layout.outcome)
            model = sm.GLM(endog, exog, family(link), var_weights=sizes)
        base = link(pooled)
        start = np.concatenate([base[:1], base[1:] - base[0], [0] * len(layout.terms)])
        if measure.short in ("or", "irr"):
            return _irls(model, start)
        if (peak := _climb(model, start, sizes, measure.person_time)) is None:
            raise outside
        return _irls(model, peak, unit=1.0 if measure.is_ratio else pooled.max())


def _climb(model: GLM, params: Array, sizes: Array, rates: bool) -> Array | None:
    """Newton's method with halved steps, or None if the maximum is on the boundary.

    With these links, statsmodels' own iterations can leave the parameter space and
    miss a maximum that lies inside it.
    """

    def inside(params: Array) -> bool:
        mean = model.predict(params)
        room = mean if rates else np.minimum(mean, 1 - mean)
        return bool((room * sizes > 1e-9).all())

    for _ in range(100):
        score = model.score(params)
        # The expected information keeps a step finite where the curve is flat.
        curvature = model.hessian(params) + 1e-6 * model.hessian(params, observed=False)
        step = np.linalg.lstsq(-curvature, score, rcond=None)[0]
        if score @ step < 1e-20:
            return params
        for _ in range(30):
            if inside(params + step) and model.score(params + step) @ step > -(
                score @ step / 2
            ):
                break
            step /= 2
        else:
            return None
        params = params + step
    return None


def _robust_poisson(layout: Layout) -> GLMResults:
    import statsmodels.api as sm

    events, sizes, exog = layout.cells()
    with silenced():
        poisson, ones = sm.families.Poisson(), np.ones(len(sizes))
        model = _by_subject(layout, events, sizes, exog, poisson, ones)
        return _irls(model, cov_type="HC0")


def _by_subject(
    layout: Layout,
    events: Array,
    sizes: Array,
    exog: pd.DataFrame,
    family: Family,
    weights: Array,
) -> GLMResults:
    """Robust errors need the subjects' own outcomes, not each cell's mean."""
    import statsmodels.api as sm

    subjects = np.array([sizes - events, events])
    outcome, cell = np.nonzero(subjects)
    return sm.GLM(
        pd.Series(outcome.astype(float), name=layout.outcome),
        exog.iloc[cell].reset_index(drop=True),
        family,
        freq_weights=subjects[outcome, cell],
        var_weights=weights[cell],
    )


def _irls(
    model: GLM, start: Array | None = None, unit: float = 1.0, **options: Any
) -> GLMResults:
    try:
        results = model.fit(
            start, 60, tol_criterion="params", atol=1e-9 * unit, rtol=1e-9, **options
        )
    except (ValueError, np.linalg.LinAlgError) as error:
        raise NoFit(f"The GLM did not converge ({error}).") from error
    if np.linalg.matrix_rank(model.exog) < model.exog.shape[1]:
        raise NoFit(UNLINKED)
    if type(model.family.link).__name__ != "Identity" and (
        np.diag(results.normalized_cov_params).max() > 1e6
    ):
        raise NoFit(SEPARATION)
    if not results.converged:
        raise NoFit("The GLM did not converge.")
    return results
