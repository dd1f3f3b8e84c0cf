"""Coverage and size under clusters, recurrent events and weights, by seeded simulation.

The trials of a design are the `by=` groups of one fit. Each is a design stratum of its
own, so it gets the variance and the degrees of freedom that it would get alone.
"""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

import stratmodels as st

TRIALS = 10_000


@dataclass(frozen=True)
class Study:
    data: pd.DataFrame
    formula: str
    measure: str
    truth: float
    survey: st.Survey
    keywords: dict = field(default_factory=dict)
    standard: str | None = None

    def fit(self, design=True):
        estimator = st.Standardized if self.standard else st.MantelHaenszel
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", st.StratModelsWarning)
            model = estimator.from_formula(
                self.formula,
                self.data,
                measure=self.measure,
                by="trial",
                survey=self.survey if design else None,
                **self.keywords,
            )
            return model.fit(self.standard) if self.standard else model.fit()


def grid(**sizes):
    codes = np.indices(tuple(sizes.values())).reshape(len(sizes), -1)
    return pd.DataFrame(dict(zip(sizes, codes, strict=True)))


def cluster_trial(rng, trials, clusters, measure="rr", treated=None, spread=0, bands=2):
    """Clusters of about 50, whose risks vary with a correlation of about 0.05."""
    data = grid(trial=trials, cluster=clusters, band=bands)
    data["x"] = (data.cluster < (treated or clusters // 2)).astype(int)
    size = 50.0
    if spread:
        size = rng.gamma(spread**-2, 50 * spread**2, trials * clusters).repeat(bands)
    data["n"] = 1 + rng.poisson(size / bands, len(data))
    own = rng.beta(6, 14, trials * clusters).repeat(bands)
    data["y"] = rng.binomial(data.n, own * np.where(data.x, 0.7, 1))
    truth = {"rr": 0.7, "rd": -0.09, "or": (0.21 / 0.79) / (0.3 / 0.7)}[measure]
    survey = st.Survey(clusters="cluster", strata="trial")
    return Study(data, "y ~ x | band", measure, truth, survey, {"trials": "n"})


def arms_as_strata(study):
    data = study.data.assign(arm=2 * study.data.trial + study.data.x)
    return replace(study, data=data, survey=st.Survey(clusters="cluster", strata="arm"))


def recurrent_events(rng, trials, subjects=300, rate=2.0):
    """Subjects' own rates follow a gamma law whose variance is 1.5 times its mean²."""
    data = grid(trial=trials, band=3, x=2, subject=subjects // 6)
    data["t"] = rng.uniform(0.5, 1.5, len(data))
    own = rate * rng.gamma(1 / 1.5, 1.5, len(data)) * (0.5 + data.band / 2)
    data["y"] = rng.poisson(own * data.t * np.where(data.x, 0.7, 1))
    survey = st.Survey(strata="trial")
    return Study(data, "y ~ x | band", "irr", 0.7, survey, {"person_time": "t"})


def informative_weights(rng, trials, subjects=1200, bands=3, measure="rr"):
    """Exposed cases are sampled at twice the rate of others, and rates vary besides."""
    data = grid(trial=trials, band=bands, x=2, subject=subjects // bands // 2)
    data["y"] = (rng.random(len(data)) < np.where(data.x, 0.3, 0.2)).astype(int)
    chance = rng.uniform(0.15, 0.5, len(data)) * (1 + data.x * data.y)
    data = data.assign(w=1 / chance)[rng.random(len(data)) < chance]
    truth = {"rr": 1.5, "rd": 0.1, "or": (0.3 / 0.7) / (0.2 / 0.8)}[measure]
    survey = st.Survey(weights="w", strata="trial")
    return Study(data, "y ~ x | band", measure, truth, survey)


def unequal_effects(rng, trials):
    """The population's average of the risk differences 0.7 and -0.7."""
    cells = grid(trial=trials, band=2, x=2, y=2)
    agree = (cells.band == cells.x) == (cells.y == 1)
    chances = np.where(agree, 0.85, 0.15)[:8] / 4
    data = cells.assign(n=rng.multinomial(400, chances, trials).ravel())
    survey, keywords = st.Survey(strata="trial"), {"freq_weights": "n"}
    return Study(data, "y ~ x | band", "rd", 0.0, survey, keywords, "total")


def matched_pairs(rng, trials, clusters):
    data = grid(trial=trials, pair=100, x=2)
    odds = np.exp(rng.normal(-0.5, 1, len(data) // 2)).repeat(2) * (1 + data.x)
    data["y"] = (rng.random(len(data)) < odds / (1 + odds)).astype(int)
    survey = st.Survey(clusters=clusters, strata="trial")
    return Study(data, "y ~ x | pair", "or", 2.0, survey)


def coverage(study, design=True):
    """The shares that cover, that have a caution, and that miss without one."""
    res = study.fit(design)
    frame = res.summary_frame().dropna(subset=["lower"])
    covers = (frame.lower <= study.truth) & (study.truth <= frame.upper)
    cautioned = frame.caution != ""
    return covers.mean(), cautioned.mean(), (~covers & ~cautioned).mean()


def rejections(study, design=True):
    """The shares of true nulls of homogeneity with a p-value, and with one under 5%."""
    pvalues = study.fit(design).test_homogeneity().pvalue
    return pvalues.notna().mean(), (pvalues < 0.05).sum() / pvalues.notna().sum()


def studies(rng, n):
    for clusters in (10, 20, 40):
        for measure in ("rr", "rd", "or"):
            name = f"cluster trial, {clusters} clusters, `{measure}`"
            yield name, cluster_trial(rng, n, clusters, measure)
    yield (
        "10 clusters, arms as design strata",
        arms_as_strata(cluster_trial(rng, n, 10)),
    )
    yield "6 clusters", cluster_trial(rng, n, 6)
    for clusters, spread in ((10, 0.3), (40, 0.3), (10, 1), (20, 1), (40, 1)):
        name = f"{clusters} clusters whose sizes vary by {spread:.0%}"
        yield name, cluster_trial(rng, n, clusters, spread=spread)
    for treated in (3, 7, 10):
        name = f"40 clusters, {treated} of them treated"
        yield name, cluster_trial(rng, n, 40, treated=treated)
    yield "recurrent events, 300 subjects", recurrent_events(rng, n)
    yield "recurrent events, 60 subjects", recurrent_events(rng, n, 60)
    yield "informative weights, about 440 subjects", informative_weights(rng, n)
    yield (
        "informative weights, about 90, `rd`",
        informative_weights(rng, n, 240, 3, "rd"),
    )
    yield "average of opposite effects", unequal_effects(rng, n)
    yield "100 pairs, each a cluster", matched_pairs(rng, n, "pair")
    yield "100 pairs, each subject a cluster", matched_pairs(rng, n, None)


def null_studies(rng, n):
    for clusters in (10, 40):
        for measure in ("rr", "rd", "or"):
            name = f"{clusters} clusters, 4 strata, `{measure}`"
            yield name, cluster_trial(rng, n, clusters, measure, bands=4)
    for subjects, bands in ((1200, 3), (1200, 12), (240, 4)):
        for measure in ("rr", "rd", "or"):
            name = f"weights, {subjects} people, {bands} strata, `{measure}`"
            yield name, informative_weights(rng, n, subjects, bands, measure)


def main():
    rng = np.random.default_rng(2016)
    print("| design | covers | design ignored | cautioned | misses without a caution |")
    print("|---|---|---|---|---|")
    for name, study in studies(rng, TRIALS):
        covers, cautioned, silent = coverage(study)
        ignored = coverage(study, design=False)[0]
        print(
            f"| {name} | {covers:.1%} | {ignored:.1%} "
            f"| {cautioned:.0%} | {silent:.1%} |"
        )
    print("\n| design | has a p-value | rejects |\n|---|---|---|")
    for name, study in null_studies(rng, TRIALS // 4):
        tested, rejected = rejections(study)
        print(f"| {name} | {tested:.0%} | {rejected:.1%} |")


if __name__ == "__main__":
    main()
