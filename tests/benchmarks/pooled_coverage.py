"""How often pooled intervals miss, and pooled tests reject a true null.

Run with `python -m tests.benchmarks.pooled_coverage`, and for one part, its function's
name. The outcome, the exposure or the stratum is missing at random, at a rate that
depends on the other variables. Except for survival times, it is imputed from the
posterior of the saturated model under Jeffreys' prior.
"""

import itertools
import sys
import warnings

import numpy as np
import pandas as pd

import stratmodels as st

RUNS, SLOW_RUNS = 4000, 1000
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


def _tables(counts):
    events, sizes = counts[..., 1], counts.sum(axis=-1)
    columns = events[..., 1], sizes[..., 1], events[..., 0], sizes[..., 0]
    return st.Tables.from_counts(*columns)


def pooled(copies, measure):
    return st.pool(st.MantelHaenszel(_tables(x), measure).fit() for x in copies)


def rates(res, effect, tested=True):
    frame = res.summary_frame()
    missed = (frame["lower"] > effect) | (frame["upper"] < effect)
    cautioned = frame["caution"] != ""
    return {
        "missed": missed.mean(),
        "silently": (missed & ~cautioned).mean(),
        "cautioned": cautioned.mean(),
        "rejected": np.mean(res.test_association().pvalue < 0.05) if tested else np.nan,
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


def _rows(counts, names):
    """Counts as (runs, *names), with a row for each cell."""
    cells = np.indices(counts.shape).reshape(counts.ndim, -1)
    return dict(zip(["run", *names], cells, strict=True)) | {"n": counts.ravel()}


def standardized(rng, m):
    for design, variable, (measure, effect) in itertools.product(
        ["large", "small", "unequal", "sparse"],
        AXES,
        [("rr", 1.0), ("rr", 1.6), ("rd", 0.1)],
    ):
        counts = draw(rng, DESIGNS[design], measure, effect, RUNS)
        copies = imputations(rng, counts, AXES[variable], 0.3, m)
        res = st.pool(st.Standardized(_tables(x), measure).fit() for x in copies)
        yield f"{design}, {variable}, {measure}", effect, res


def regression(rng, m):
    """The odds ratio is the same in all strata, so the logistic model holds."""
    for (design, variable), ratio in itertools.product(
        [("large", "stratum"), ("small", "outcome"), ("unequal", "exposure")],
        [1.0, 2.0],
    ):
        counts = draw(rng, DESIGNS[design], "or", ratio, SLOW_RUNS)
        risks = DESIGNS[design][3] * np.linspace(0.7, 1.3, DESIGNS[design][1])
        truth = MEASURES["or"][1](risks, ratio).mean() / risks.mean()
        res = st.pool(
            st.RegressionStandardized.from_formula(
                "y ~ x", _rows(x, "sxy"), covariates="C(s)", freq_weights="n", by="run"
            ).fit()
            for x in imputations(rng, counts, AXES[variable], 0.3, m)
        )
        yield f"{design}, {variable}", truth, res


def surveys(rng, m, size=40):
    """Each cluster has its own weight, and its own risks, whose mean is a third."""
    for clusters, whole in [(16, False), (30, False), (30, True)]:
        shape = SLOW_RUNS * 2, clusters, 2
        sizes = np.full(shape, size // 2)
        if whole:
            sizes = np.broadcast_to(
                size * np.eye(2, dtype=int)[np.arange(clusters) % 2], shape
            )
        events = rng.binomial(sizes, rng.beta(6, 12, shape))
        counts = np.stack([sizes - events, events], axis=-1)
        weights = {"w": rng.lognormal(0, 0.4, shape[:2]).repeat(4)}
        copies = [
            _rows(x, "cxy") | weights
            for x in imputations(rng, counts, AXES["outcome"], 0.25, m)
        ]
        given = {"freq_weights": "n", "survey": st.Survey("w", "c", "run")}
        name = f"{clusters} clusters" + " in two arms" * whole
        ratios = (
            st.MantelHaenszel.from_formula("y ~ x", x, by="run", **given).fit()
            for x in copies
        )
        yield name, 1.0, st.pool(ratios)
        prevalences = (
            st.AdjustedRates.from_formula("y ~ run | x", x, **given).fit(
                {0: 1, 1: 1}, per=1
            )
            for x in copies
        )
        yield f"{name}, prevalence", 1 / 3, st.pool(prevalences)


def _imputed_exposures(rng, x, lost, event, time, m, steps=10):
    """Data augmentation under exponential times. Arrays are (runs, strata, people)."""

    def summed(values):
        return values.sum(axis=-1, keepdims=True)

    x = np.where(lost, rng.random(x.shape) < 0.5, x)
    for step in range(1, m * steps + 1):
        chances = []
        for group in (~x, x):
            rate = rng.gamma(summed(event * group) + 0.5) / (summed(time * group) + 0.1)
            share = rng.gamma(summed(group) + 0.5)
            chances.append(share * np.where(event, rate, 1) * np.exp(-rate * time))
        x = np.where(lost, rng.random(x.shape) * sum(chances) < chances[1], x)
        if step % steps == 0:
            yield x


def log_rank(rng, m):
    """The exposure is missing in 40% of those with the event, and 20% of the others."""
    for (strata, size, share, hazard), ratio in itertools.product(
        [(2, 40, 0.5, 1.0), (2, 150, 0.15, 0.7), (4, 75, 0.5, 0.15)], [1.0, 1.8]
    ):
        shape = SLOW_RUNS * 2, strata, size
        run, s, _ = np.indices(shape)
        x = rng.random(shape) < share
        time = rng.exponential(1 / (hazard * (0.7 + 0.2 * s) * ratio**x))
        end = rng.uniform(0.5, 1.5, shape)
        event, time = time < end, np.minimum(time, end)
        lost = rng.random(shape) < np.where(event, 0.4, 0.2)
        data = {
            "run": run.ravel(),
            "s": s.ravel(),
            "y": event.ravel(),
            "t": time.ravel(),
        }
        res = st.pool(
            st.LogRank.from_formula(
                "y ~ x | s", data | {"x": copy.ravel()}, time="t", by="run"
            ).fit()
            for copy in _imputed_exposures(rng, x, lost, event, time, m)
        )
        yield f"{strata} strata of {size}, {share:.0%} exposed", ratio, res


def other_estimators(rng, kind):
    for m in (5, 20) if kind is standardized else (5,):
        for design, truth, res in kind(rng, m):
            found = rates(res, truth, tested=truth == 1)
            yield {"design": design, "m": m, "truth": truth} | found


def mantel_haenszel(rng):
    found = pd.DataFrame(independent_subjects(rng))
    print(found.nlargest(8, "silently").round(3).to_string())
    shares = found.groupby("m")[["missed", "silently", "cautioned"]]
    print(shares.agg(["min", "median", "max"]).round(3).to_string())
    nulls = found[found["null"]]
    print(nulls.groupby("m")["rejected"].agg(["min", "max"]).round(3))
    print(nulls.nlargest(5, "rejected").round(3).to_string())


def main(name=None):
    warnings.simplefilter("ignore", st.StratModelsWarning)
    if name in (None, "mantel_haenszel"):
        mantel_haenszel(np.random.default_rng(28))
    for kind in (standardized, regression, surveys, log_rank):
        if name in (None, kind.__name__):
            found = pd.DataFrame(other_estimators(np.random.default_rng(1), kind))
            print(kind.__name__, found.round(3).to_string(), sep="\n", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
