"""How often `cross_check()` disagrees under one common effect, in large strata.

Run with `python -m tests.benchmarks.cross_check [data sets]`.
"""

import sys

import numpy as np

import stratmodels as st

LOW, HIGH = np.array([0.05, 0.1, 0.2, 0.4]), np.array([0.2, 0.4, 0.6, 0.8])
EVENTS, UNEQUAL = np.array([20, 60, 200, 600]), np.array([100, 1500, 300, 800])


def risks(rng, size, exposed, unexposed, n1, n0):
    a, b = (rng.binomial(n, p, (size, 4)) for n, p in ((n1, exposed), (n0, unexposed)))
    return st.Tables.from_counts(a, n1, b, n0)


def rates(rng, size, exposed, unexposed, t1, t0):
    a, b = (rng.poisson(x * t, (size, 4)) for x, t in ((exposed, t1), (unexposed, t0)))
    return st.Tables.from_rates(a, t1, b, t0)


# The risks or rates differ widely between strata, so Mantel-Haenszel is inefficient.
DESIGNS = {
    "or": (risks, 4 * HIGH / (1 + 3 * HIGH), HIGH, 300),
    "rr": (risks, HIGH * 1.1, HIGH, 300),
    "rd": (risks, LOW + 0.03, LOW, 1000),
    "irr": (rates, EVENTS * 3 / 2e4, EVENTS / 2e4, 2e4),
    "ird": (rates, (EVENTS + 40) / 2e4, EVENTS / 2e4, 2e4),
}


def disagreements(measure, size, balanced=True, seed=0):
    """Of `size` data sets, up to 200, those in which some check fails."""
    make, exposed, unexposed, n = DESIGNS[measure]
    shares = np.ones(4) if balanced else UNEQUAL / 500
    sizes = np.round(n * shares), np.round(n * shares[::-1])
    rng = np.random.default_rng(seed)
    tables = make(rng, size, exposed, unexposed, *(x.astype(int) for x in sizes))
    agrees = st.MantelHaenszel(tables, measure).fit().cross_check()["agrees"]
    return int((~agrees.groupby(level=0).all()).sum())


if __name__ == "__main__":
    batches = int(sys.argv[1]) // 200 if sys.argv[1:] else 5
    for measure in DESIGNS:
        for balanced in (True, False):
            count = sum(
                disagreements(measure, 200, balanced, i) for i in range(batches)
            )
            design = "balanced" if balanced else "unbalanced"
            print(f"{measure:4}{design:11}{count} of {200 * batches}", flush=True)
