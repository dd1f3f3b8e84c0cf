"""How often pooled intervals miss, and pooled tests reject a true null.

Run with `python -m tests.benchmarks.pooled_coverage`. The outcome, the exposure or the
stratum is missing at random, at a rate that depends on the other variables. It is
imputed from the posterior of the saturated model under Jeffreys' prior.
"""

import itertools
import warnings

import numpy as np
import pandas as pd

import stratmodels as st

RUNS, SURVEY_RUNS = 4000, 1000
# Subjects, strata, the share exposed, and the mean risk of the unexposed.
DESIGNS = {
    "large": (1000, 4, 0.5, 0.3),
    "small": (120, 2, 0.5, 0.3),
    "unequal": (600, 3, 0.12, 0.25),
    "sparse": (400, 3, 0.5, 0.06),
    "many strata": (600, 12, 0.4, 0.3),
}
AXES = {"stratum": 1, "exposure": 2, "outcome": 3}
# The effect under the alternative, and the exposed risk that an effect implies.
MEASURES = {
    "or": (2.0, lambda p, e: e * p / (1 - p + e * p)),
    "rr": (1.6, lambda p, e: e * p),
    "rd": (0.1, lambda p, e: p + e),
}


def draw(rng, design, measure, effect, runs):
    """Counts as (runs, strata, exposure, outcome)."""
    size, strata, share, risk = design
    trend = np.linspace(0.7, 1.3, strata)
    risks = np.column_stack([risk * trend, MEASURES[measure][1](risk * trend, effect)])
    groups = np.column_stack([1 - share * trend, share * trend]) / strata
    cells = groups[..., None] * np.stack([1 - risks, risks], axis=-1)
    return rng.multinomial(size, cells.ravel(), runs).reshape(runs, *cells.shape)


def imputations(rng, counts, axis, lost, m):
    """`lost` is the mean share missing; half as much again with events or exposure."""
    rate = lost * np.array([0.5, 1.5])
    seen = rng.binomial(counts, 1 - (rate[:, None] if axis == 3 else rate))
    missing, seen = (counts - seen).sum(axis=axis), np.moveaxis(seen, axis, -1)
    for _ in range(m):
        shares = rng.gamma(seen + 0.5)
        filled = rng.multinomial(missing, shares / shares.sum(-1, keepdims=True))
        yield np.moveaxis(seen + filled, -1, axis)


def pooled(copies, measure):
    def fit(x):
        events, sizes = x[..., 1], x.sum(axis=-1)
        columns = events[..., 1], sizes[..., 1], events[..., 0], sizes[..., 0]
        return st.MantelHaenszel(st.Tables.from_counts(*columns), measure).fit()

    return st.pool(map(fit, copies))


def rates(res, effect):
    frame = res.summary_frame()
    missed = (frame["lower"] > effect) | (frame["upper"] < effect)
    cautioned = frame["caution"] != ""
    return {
        "missed": missed.mean(),
        "silently": (missed & ~cautioned).mean(),
        "cautioned": cautioned.mean(),
        "rejected": np.mean(res.test_association().pvalue < 0.05),
    }


def independent_subjects(rng):
    cases = [("or", 1.0), *((name, x[0]) for name, x in MEASURES.items())]
    for design, variable, (lost, m), (measure, effect) in itertools.product(
        DESIGNS, AXES, [(0.4, 2), (0.4, 3), (0.4, 5), (0.2, 20)], cases
    ):
        counts = draw(rng, DESIGNS[design], measure, effect, RUNS)
        res = pooled(imputations(rng, counts, AXES[variable], lost, m), measure)
        key = {"design": design, "missing": variable, "m": m, "measure": measure}
        yield key | {"null": effect == 1} | rates(res, effect)


def survey(rng, clusters=16, size=40, m=5):
    """The share of true nulls rejected. Each cluster has its own risk and effect."""
    index = pd.MultiIndex.from_product([range(clusters), [0, 1], [0, 1]])
    cells = index.to_frame(index=False, name=["cluster", "x", "y"])
    plan, rejected = st.Survey(clusters="cluster"), 0
    for _ in range(SURVEY_RUNS):
        events = rng.binomial(size // 2, rng.beta(6, 12, (1, clusters, 2)))
        counts = np.stack([size // 2 - events, events], axis=-1)
        fits = [
            st.MantelHaenszel.from_formula(
                "y ~ x", cells.assign(n=copy.ravel()), freq_weights="n", survey=plan
            ).fit()
            for copy in imputations(rng, counts, AXES["outcome"], 0.25, m)
        ]
        rejected += st.pool(fits).test_association().pvalue < 0.05
    return rejected / SURVEY_RUNS


def main():
    warnings.simplefilter("ignore", st.StratModelsWarning)
    rng = np.random.default_rng(28)
    found = pd.DataFrame(independent_subjects(rng))
    print(found.nlargest(8, "silently").round(3).to_string())
    shares = found.groupby("m")[["missed", "silently", "cautioned"]]
    print(shares.agg(["min", "median", "max"]).round(3).to_string())
    nulls = found[found["null"]]
    print(nulls.groupby("m")["rejected"].agg(["min", "max"]).round(3))
    print(nulls.nlargest(5, "rejected").round(3).to_string())
    print(f"survey: {survey(rng):.3f}")


if __name__ == "__main__":
    main()
