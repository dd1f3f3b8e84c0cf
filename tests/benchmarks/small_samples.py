"""The speed of score and exact methods, and 100,000 sparse trials."""

import shutil
import subprocess

import numpy as np

import stratmodels as st
from tests.benchmarks.measure import report, timed
from tests.samples import interval, sparse_trials

RNG = np.random.default_rng(0)
MANTELHAEN = """x <- array(scan("stdin", quiet = TRUE), c(2, 2, 200))
times <- replicate(5, system.time(mantelhaen.test(x, exact = TRUE))[["elapsed"]])
cat(min(times), mantelhaen.test(x, exact = TRUE)$conf.int)"""


def run(estimator, *counts):
    return timed(lambda: interval(estimator(st.Tables.from_counts(*counts)).fit()))


def speed():
    ours, _ = run(st.ExactUnconditional, 66, 90, 38, 90)
    report("TOSST, 66/90 against 38/90", ours, "PF (quoted, not run)", 6.7)
    ours, found = run(st.ExactUnconditional, 8, 18198, 162, 18325)
    print(f"TOSST, 8/18,198 against 162/18,325: {ours:.3g} s; {found.round(4)}")
    a, b = RNG.binomial(20, [[0.35], [0.3]], (2, 1000))
    ours, _ = run(st.GartNam, a, 20, b, 20)
    report("Gart-Nam, 1,000 strata", ours, "ratesci (quoted, not run)", 0.67)
    a, b = RNG.binomial(200, [[0.35], [0.3]], (2, 200))
    ours, found = run(st.ConditionalMLE, a, 200, b, 200)
    task = "Exact limits, 200 strata of 400"
    if shutil.which("Rscript"):
        cells = " ".join(map(str, np.array([a, b, 200 - a, 200 - b]).T.ravel()))
        output = subprocess.check_output(
            ["Rscript", "-e", MANTELHAEN], input=cells, text=True
        )
        theirs, *limits = map(float, output.split())
        # R's root finder stops at about four digits.
        np.testing.assert_allclose(found[1:], limits, rtol=1e-3)
        report(task, ours, "R's mantelhaen.test", theirs)
    else:
        report(task, ours, "R's mantelhaen.test (quoted, not run)", 0.25)
    ours, found = run(
        st.ConditionalMLE, [120_000, 90_000], 250_000, [100_000, 80_000], 250_000
    )
    print(f"Exact limits, a million subjects: {ours:.3g} s; {found.round(4)}")


def sparse(size=100_000):
    a, _, b, _ = trials = sparse_trials(size, seed=0)
    tables, events = st.Tables.from_counts(*trials), (a + b).sum(axis=1) > 0
    for estimator, measure, method in [
        (st.GartNam, "rr", "skew"),
        (st.GartNam, "rr", "score"),
        (st.MiettinenNurminen, "rr", "score"),
        (st.MiettinenNurminen, "rd", "score"),
    ]:
        res = estimator(tables, measure).fit()
        seconds, limits = timed(lambda r=res, m=method: r.conf_int(method=m), 1)
        held = (limits[0] <= res.params) & (res.params <= limits[1])
        informative = events | (measure == "rd")
        np.testing.assert_array_equal(held, informative)
        print(
            f"{estimator.__name__} {measure} {method}: all {informative.sum():,} "
            f"informative of {size:,} sparse trials answered, in {seconds:.2g} s"
        )


if __name__ == "__main__":
    speed()
    sparse()
