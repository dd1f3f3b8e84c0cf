"""Coverage of the population attributable fraction, and the level of contrasts.

Run with `python -m tests.benchmarks.impact`.
"""

import warnings

import numpy as np
import pandas as pd

import stratmodels as st

# The subjects of each level and stratum, and their risks with the reference first.
_BASE = np.array([0.05, 0.1, 0.15, 0.2])
_SMALL = np.linspace(0.15, 0.3, 60)
DESIGNS = {
    "two levels": (np.outer([250, 150], [1] * 4), np.outer([1, 2], _BASE)),
    "three levels": (np.outer([200, 150, 100], [1] * 4), np.outer([1, 2, 2], _BASE)),
    "small reference": (np.outer([40, 300, 300], [1] * 4), np.outer([1, 2, 2], _BASE)),
    "small strata": (np.outer([3, 2, 2], [1] * 60), np.outer([1, 2, 2], _SMALL)),
    "ratio differs": (
        np.array([[450, 400, 150, 50], [50, 100, 350, 450]]),
        np.array([_BASE[::-1], _BASE[::-1] * [1, 1, 3, 6]]),
    ),
}


def _fit(estimator, measure, design, trials, seed=0):
    """Subjects are drawn at random from a population with the design's shares."""
    sizes, risks = DESIGNS[design]
    rng = np.random.default_rng(seed)
    n = np.broadcast_to(sizes, (trials, *sizes.shape))
    if sizes.min() > 10:
        n = rng.multinomial(sizes.sum(), sizes.ravel() / sizes.sum(), trials)
        n = n.reshape(trials, *sizes.shape)
    trial, level, stratum = (x.ravel() for x in np.indices(n.shape))
    data = pd.DataFrame({"g": trial, "x": level, "s": stratum, "n": n.ravel()})
    data["y"] = rng.binomial(n, risks).ravel()
    size = {"person_time" if measure == "irr" else "trials": "n"}
    if measure == "irr":
        data["y"] = rng.poisson(n * risks).ravel()
    formula = "y ~ C(x) | s"
    return estimator.from_formula(formula, data, measure=measure, by="g", **size).fit()


def fraction_coverage(estimator, measure, design, trials):
    """For the last level: the coverage, and the share of misses with no warning."""
    sizes, risks = DESIGNS[design]
    truth = (sizes[-1] * (risks[-1] - risks[0])).sum() / (sizes * risks).sum()
    res, last = _fit(estimator, measure, design, trials), len(sizes) - 1
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", st.StratModelsWarning)
        frame = res.population_attributable_fraction()
    covered = ((frame["lower"] <= truth) & (truth <= frame["upper"])).to_numpy()
    summary = res.summary_frame()
    warned = (summary["caution"] != "") | frame["lower"].isna()
    if estimator is st.MantelHaenszel:
        warned |= summary["homogeneity_pvalue"] < 0.05
    silent = ~covered & ~warned.to_numpy()
    return covered[last - 1 :: last].mean(), silent[last - 1 :: last].mean()


def contrast_level(estimator, measure, design, trials):
    """How often two levels that have the same effect are found to differ."""
    res = _fit(estimator, measure, design, trials)
    covariance, (one, other) = (
        res.cov_params().to_numpy(),
        np.arange(2 * trials).reshape(-1, 2).T,
    )
    variance = (
        covariance[one, one] + covariance[other, other] - 2 * covariance[one, other]
    )
    params = res.params.to_numpy()
    return np.mean((params[one] - params[other]) ** 2 > 3.841459 * variance)


def main():
    estimators = st.MantelHaenszel, st.Standardized
    print("Fraction: coverage (misses without a warning), in percent of 4,000 trials")
    for design in DESIGNS:
        found = [
            fraction_coverage(x, m, design, 4000)
            for x in estimators
            for m in ("rr", "irr")
        ]
        print(
            "|",
            design,
            "|",
            " | ".join(f"{100 * a:.1f} ({100 * b:.1f})" for a, b in found),
            "|",
        )
    print("Contrast: rejections at 5%, in percent of 2,500 trials")
    for design in ("three levels", "small reference", "small strata"):
        cases = [(st.MantelHaenszel, m) for m in ("or", "rr", "rd", "irr")]
        cases += [(st.Standardized, m) for m in ("rr", "rd")]
        found = [contrast_level(*case, design, 2500) for case in cases]
        print("|", design, "|", " | ".join(f"{100 * x:.1f}" for x in found), "|")


if __name__ == "__main__":
    main()
