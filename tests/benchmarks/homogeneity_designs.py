"""Designs for the tests of homogeneity, drawn at random."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import stratmodels as st
from stratmodels.methods import likelihood_ratio
from stratmodels.methods.counts import Counts
from stratmodels.methods.measures import get_measure

MAX_STRATA = 30


class Design(NamedTuple):
    """Each stratum's sizes and risks. Rates take the sizes as person-time."""

    measure: str
    n1: np.ndarray
    n0: np.ndarray
    unexposed: np.ndarray
    # The exposed risks under a common effect, and under one that varies.
    common: np.ndarray
    varying: np.ndarray

    def __str__(self):
        n = self.n1 + self.n0
        return (
            f"{len(n)} strata of {n.min():,} to {n.max():,}, "
            f"{self.n1.sum() / n.sum():.0%} exposed, "
            f"risks {self.unexposed.min():.2g} to {self.unexposed.max():.2g}"
        )

    def tables(self, rng, trials, varying=False):
        p1 = self.varying if varying else self.common
        return draw(rng, self.measure, p1, self.n1, self.unexposed, self.n0, trials)

    def nearest_null(self):
        """The design with a common effect that is most like the varying one."""
        kind = get_measure(self.measure)
        counts = expected(kind, self.varying[None], self.n1, self.unexposed, self.n0)
        a, b, *_ = likelihood_ratio.null_cells(counts, kind)
        most = None if kind.person_time else 1
        p1, p0 = np.clip(np.nan_to_num([a[0] / self.n1, b[0] / self.n0]), 0, most)
        return self._replace(common=p1, unexposed=p0)


def expected(kind, p1, n1, p0, n0):
    arrays = np.broadcast_arrays(n1 * p1, 1.0 * n1, n0 * p0, 1.0 * n0)
    return Counts(*arrays, kind.person_time)


def draw(rng, measure, p1, n1, p0, n0, rows):
    shape = rows, np.broadcast(p1, n1, p0, n0).shape[-1]
    if get_measure(measure).person_time:
        a, b = rng.poisson(n1 * p1, shape), rng.poisson(n0 * p0, shape)
        return st.Tables.from_rates(a, n1, b, n0)
    a, b = rng.binomial(n1, p1, shape), rng.binomial(n0, p0, shape)
    return st.Tables.from_counts(a, n1, b, n0)


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def random_design(rng, measure):
    """Sizes vary up to a thousandfold, groups to 1:20 and more, and risks up to 1."""
    kind, strata = get_measure(measure), int(log_uniform(rng, 2, MAX_STRATA + 1))
    spread = rng.choice([1, 10, 100, 1000])
    n = log_uniform(rng, 10, 300) * log_uniform(rng, 1, spread, strata)
    odds = log_uniform(rng, 1 / 20, 20) ** rng.random()
    odds *= np.exp(rng.normal(0, rng.uniform(0, 1.5), strata))
    n1, n0 = (np.ceil(n * x / (1 + odds)).astype(int) for x in (odds, 1))
    top = rng.choice(
        [log_uniform(rng, 0.01, 0.5), rng.uniform(0.5, 1), 1], p=[0.6, 0.3, 0.1]
    )
    relative = log_uniform(rng, 1 / log_uniform(rng, 1, 30), 1, strata)
    higher = top * relative / relative.max()
    # The effect lowers the higher group's risks, so that none passes 1 or 0.
    effect = 1.0 if rng.random() < 0.25 else log_uniform(rng, 0.25, 1)
    if not kind.is_ratio:
        effect = (effect - 1) * higher.min()
    lower = kind.exposed_at(higher, effect)
    varying = _varied(rng, kind, lower, n1, higher, n0)
    return Design(measure, n1, n0, higher, lower, varying)


def _varied(rng, kind, p1, n1, p0, n0):
    """Shift the strata's risks at random, by as much as gives middling power."""
    strata = len(p1)
    wanted = rng.uniform(2, 4) * np.sqrt(2 * (strata - 1)) + 3
    steps = np.geomspace(0.005, 2, 60)[:, None] * rng.normal(size=strata)
    shifted = p1 * np.exp(steps)
    if not kind.person_time:
        shifted = expit(logit(np.minimum(p1, 0.999)) + steps)
    # On the expected counts, the likelihood-ratio statistic is its noncentrality.
    counts = expected(kind, shifted, n1, p0, n0)
    noncentrality = likelihood_ratio.across_strata(counts, kind).statistic
    return shifted[np.nan_to_num(np.abs(noncentrality - wanted), nan=np.inf).argmin()]


def few_events_in_a_group(rng):
    """The unexposed have 1.5 to 12 events in all, and the exposed may have many."""
    strata = int(log_uniform(rng, 2, 13))
    spread = log_uniform(rng, 1, rng.choice([1, 10, 100]), strata)
    n0 = np.ceil(log_uniform(rng, 5, 500) * spread)
    odds = log_uniform(rng, 0.1, 10) * np.exp(rng.normal(0, rng.uniform(0, 2), strata))
    p0 = log_uniform(rng, 1, rng.choice([1, 5, 30]), strata)
    p0 *= log_uniform(rng, 1.5, 12) / (p0 @ n0)
    return n0 * odds, n0, p0, log_uniform(rng, 0.5, 50)


def one_tiny_group(rng):
    """One of a few large strata has one to four exposed subjects."""
    strata = int(log_uniform(rng, 2, 6))
    n0 = log_uniform(rng, 20, 1000) * log_uniform(rng, 1, 10, strata)
    n1 = n0 * log_uniform(rng, 0.1, 2, strata)
    n1[0] = int(log_uniform(rng, 1, 5))
    p0 = log_uniform(rng, 0.03, 0.7) * log_uniform(rng, 0.3, 1, strata)
    return n1, n0, p0, log_uniform(rng, 0.3, 3)


def many_thin_strata(rng):
    """Each has 0.3 to 8 events on average, were nobody exposed."""
    strata = int(log_uniform(rng, 10, 100))
    n = log_uniform(rng, 6, 200) * log_uniform(rng, 1, rng.choice([1, 10]), strata)
    odds = log_uniform(rng, 0.1, 10) * np.exp(rng.normal(0, rng.random(), strata))
    p0 = log_uniform(rng, 1, rng.choice([1, 5, 30]), strata)
    p0 *= log_uniform(rng, 0.3, 8) / np.mean(p0 * n)
    return n * odds / (1 + odds), n / (1 + odds), p0, log_uniform(rng, 0.2, 5)


def cohort_and_nation(rng):
    """The risks vary up to 100,000-fold, so that the nation may have no events."""
    strata = int(log_uniform(rng, 2, 25))
    n1 = log_uniform(rng, 5, 2000) * log_uniform(rng, 0.1, 1, strata)
    n0 = log_uniform(rng, 200, 1e6) * log_uniform(rng, 0.2, 1, strata)
    relative = log_uniform(rng, 1 / log_uniform(rng, 2, 1e5), 1, strata)
    return n1, n0, log_uniform(rng, 0.002, 0.3) * relative, log_uniform(rng, 0.05, 3)


SPARSE_KINDS = (
    few_events_in_a_group,
    one_tiny_group,
    many_thin_strata,
    cohort_and_nation,
)


def sparse_design(rng, measure, family):
    """A true null from one of `SPARSE_KINDS`, which give sizes, risks and a ratio."""
    kind, (n1, n0, p0, effect) = get_measure(measure), family(rng)
    p0 = np.minimum(p0, 0.9)
    if not kind.is_ratio:
        effect = (effect - 1) * (p0.min() if effect < 1 else np.median(p0))
    if measure in ("rr", "rd"):
        effect = min(effect, 0.99 / p0.max() if kind.is_ratio else 0.99 - p0.max())
    p1 = kind.exposed_at(p0, effect)
    return Design(measure, *(np.ceil(n).astype(int) for n in (n1, n0)), p0, p1, p1)


class ClusterTrial(NamedTuple):
    """Strata of whole clusters, each of which is in one arm. There is no effect."""

    measure: str
    # The clusters of each stratum and arm: (strata, 2).
    clusters: np.ndarray
    risks: np.ndarray
    size: float
    size_cv: float
    correlation: float
    # Whether the strata of the analysis are the design's too.
    stratified: bool

    def __str__(self):
        return (
            f"{len(self.risks)} strata with {self.clusters.min()} to "
            f"{self.clusters.max()} clusters an arm, of {self.size:.0f} subjects "
            f"(CV {self.size_cv:.1f}), risks from {self.risks.min():.2f}"
        )

    def data(self, rng, trials):
        stratum, x = np.indices(self.clusters.shape).reshape(2, -1)
        stratum, x = (
            np.tile(v.repeat(self.clusters.ravel()), trials) for v in (stratum, x)
        )
        trial = np.arange(trials).repeat(self.clusters.sum())
        shape = self.size_cv**-2
        n = np.ceil(rng.gamma(shape, self.size / shape, len(x))).astype(int)
        risk, prior = self.risks[stratum], 1 / self.correlation - 1
        own = rng.beta(risk * prior, (1 - risk) * prior)
        rates = get_measure(self.measure).person_time
        y = rng.poisson(n * own) if rates else rng.binomial(n, own)
        block = trial * len(self.risks) + stratum * self.stratified
        columns = {"trial": trial, "s": stratum, "block": block, "x": x, "y": y, "n": n}
        return pd.DataFrame(columns)

    def fit(self, data, formula="y ~ x | s", by="trial"):
        size = "person_time" if get_measure(self.measure).person_time else "trials"
        survey = st.Survey(strata="block")
        return st.MantelHaenszel.from_formula(
            formula, data, by=by, measure=self.measure, survey=survey, **{size: "n"}
        ).fit()


def random_cluster_trial(rng, measure):
    strata = int(log_uniform(rng, 2, 16))
    each = log_uniform(rng, 2, 20) * log_uniform(
        rng, 1, rng.choice([1, 3]), (strata, 1)
    )
    clusters = np.round(each * [1, rng.choice([1, 1, 2, 3])]).astype(int)
    return ClusterTrial(
        measure,
        clusters,
        risks=rng.uniform(0.1, 0.6) * rng.uniform(0.5, 1, strata),
        size=log_uniform(rng, 20, 300),
        size_cv=rng.uniform(0.1, 0.8),
        correlation=log_uniform(rng, 0.005, 0.1),
        stratified=rng.random() < 0.5,
    )
