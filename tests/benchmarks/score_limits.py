"""Simulations of score, Newcombe and exact limits, and of `cmh_power`.

Prints Markdown tables. Name parts to run only those:
python -m tests.benchmarks.score_limits tails newcombe gart_nam barnard power
"""

import itertools
import sys
import warnings

import numpy as np
from scipy import stats

import stratmodels as st

DRAWS = 10_000


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |")


def print_head(*names):
    print()
    print_row(*names)
    print_row(*["---"] * len(names))


def simulate(n1, p1, n0, p0, rates=False, draws=DRAWS):
    rng = np.random.default_rng(0)
    n1, p1, n0, p0 = np.broadcast_arrays(n1, p1, n0, p0)
    shape = draws, len(n1)
    if rates:
        a, b = rng.poisson(n1 * p1, shape), rng.poisson(n0 * p0, shape)
        return st.Tables.from_rates(a, n1, b, n0)
    a, b = rng.binomial(n1, p1, shape), rng.binomial(n0, p0, shape)
    return st.Tables.from_counts(a, n1, b, n0)


def spread(level, strata):
    """From 0.8 to 1.2 times `level`."""
    return level * np.linspace(0.8, 1.2, strata)


def misses(res, method, truth, alpha=0.05):
    """The percentage of intervals above the truth, and below it."""
    limits = res.conf_int(alpha, scale="effect", method=method).dropna()
    return 100 * (limits[0] > truth).mean(), 100 * (limits[1] < truth).mean()


def tails():
    print_head("measure", "strata", "groups", "unexposed", "effect", "score", "skew")
    for measure, strata, n1, n0, level, effect in [
        ("rd", 4, 150, 150, 0.7, -0.1),
        ("rd", 4, 20, 200, 0.05, 0.02),
        ("rd", 50, 2, 2, 0.3, 0.1),
        ("rr", 4, 20, 200, 0.05, 1),
        ("rr", 8, 3, 3, 0.8, 0.3),
        ("rr", 100, 1, 1, 0.3, 2),
        ("ird", 4, 500, 500, 0.02, 0.01),
        ("ird", 4, 50, 1000, 0.02, 0.01),
        ("ird", 50, 10, 10, 0.02, 0.01),
        ("irr", 4, 50, 1000, 0.02, 1),
        ("irr", 4, 500, 500, 0.02, 0.2),
        ("irr", 50, 10, 10, 0.02, 2),
    ]:
        p0 = spread(level, strata)
        p1 = p0 + effect if measure.endswith("d") else p0 * effect
        tables = simulate(n1, p1, n0, p0, rates=measure.startswith("i"))
        res = st.MiettinenNurminen(tables, measure).fit()
        found = [
            "{:.1f}, {:.1f}".format(*misses(res, x, effect)) for x in ("score", "skew")
        ]
        print_row(f"`{measure}`", strata, f"{n1} + {n0}", level, effect, *found)


def newcombe():
    names = "an empty group", "Newcombe", "Miettinen-Nurminen"
    print_head("strata", "groups", "risks", *names)
    for strata, n1, n0, risk1, risk0 in [
        (4, 150, 150, 0.6, 0.7),
        (4, 20, 20, 0.3, 0.1),
        (4, 20, 200, 0.07, 0.05),
        (50, 2, 2, 0.4, 0.3),
        (4, 25, 25, 0, 0.1),
        (4, 25, 25, 0.005, 0.05),
        (4, 25, 25, 0.01, 0.01),
        (4, 10, 100, 0.02, 0.1),
        (4, 10, 100, 0.05, 0.01),
        (20, 3, 3, 0.02, 0.2),
        (3, [5, 20, 100], [50, 20, 10], 0.01, 0.05),
    ]:
        p0 = spread(risk0, strata) if risk1 >= 0.2 * risk0 else np.full(strata, risk0)
        truth = risk1 - risk0
        tables = simulate(n1, np.maximum(p0 + truth, 0), n0, p0)
        res = st.MantelHaenszel(tables, "rd").fit()
        events = res.groups_frame()["events"].to_numpy().reshape(DRAWS, 2)
        score = st.MiettinenNurminen(tables, "rd").fit()
        print_row(
            strata,
            f"{n1} + {n0}",
            f"{risk1}, {risk0}",
            f"{(events == 0).any(axis=1).mean():.0%}",
            f"{100 - sum(misses(res, 'newcombe', truth)):.1f}",
            f"{100 - sum(misses(score, 'score', truth)):.1f}",
        )


def gart_nam():
    names = "Gart-Nam skew", "Gart-Nam score", "Miettinen-Nurminen score"
    print_head("exposed", "unexposed", "unexposed risks", "ratio", *names)
    for n1, n0, p0, ratio in [
        ([400, 200], [1, 200], [0.45, 0.35], 1.7),
        ([2, 2, 2, 2], [60, 60, 60, 60], [0.6] * 4, 1.3),
        ([1, 2, 60], [73, 100, 60], [0.9, 0.8, 0.3], 1),
        ([1, 99, 38], [73, 22, 109], [0.93, 0.9, 0.3], 1.05),
    ]:
        tables = simulate(n1, ratio * np.array(p0), n0, p0)
        own, other = st.GartNam(tables).fit(), st.MiettinenNurminen(tables, "rr").fit()
        found = []
        for res, method in ((own, "skew"), (own, "score"), (other, "score")):
            p = res.test_association(method, value=ratio).pvalue
            found.append(
                f"{100 * (p < 0.05).mean():.1f}, {100 * (p < 0.001).mean():.2f}"
            )
        print_row(*(", ".join(map(str, x)) for x in (n1, n0, p0)), ratio, *found)


def barnard():
    print_head("groups", "Barnard's p", "tables", "within 1e-5", "largest gap")
    for n1, n0 in [(11, 13), (7, 16)]:
        pairs = []
        for a, b in itertools.product(range(n1 + 1), range(n0 + 1)):
            if a / n1 > b / n0:
                res = st.ExactUnconditional(st.Tables.from_counts(a, n1, b, n0), "rd")
                ours = res.fit().test_association(alternative="greater").pvalue
                theirs = stats.barnard_exact([[a, b], [n1 - a, n0 - b]], "greater")
                pairs.append((theirs.pvalue, abs(ours - theirs.pvalue)))
        p, gap = np.transpose(pairs)
        for name, kept in (("under 0.1", p < 0.1), ("0.1 or more", p >= 0.1)):
            close, worst = (gap[kept] < 1e-5).sum(), f"{gap[kept].max():.2g}"
            print_row(f"{n1} + {n0}", name, kept.sum(), close, worst)


def power():
    names = "`cmh_power`", "simulated", "warning"
    print_head("strata", "groups", "risk", "odds ratio", *names)
    for strata, n1, n0, risk, ratio in [
        (4, 100, 100, 0.3, 1.6),
        (4, 120, 60, 0.6, 0.6),
        (8, 5, 5, 0.3, 4),
        (100, 1, 1, 0.3, 2.3),
        (50, 1, 4, 0.2, 2.7),
        (4, 200, 200, 0.01, 3),
        (2, 50, 50, 0.02, 7),
        (2, 50, 500, 0.05, 0.1),
    ]:
        p0 = spread(risk, strata)
        tables = simulate(n1, ratio * p0 / (1 - p0 + ratio * p0), n0, p0)
        p = st.MantelHaenszel(tables).fit().test_association().pvalue
        design = {"nobs": strata * (n1 + n0), "exposed": n1 / (n1 + n0)}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = st.cmh_power(p0, ratio, **design)
        figures = f"{found:.3f}", f"{(p < 0.05).mean():.3f}", "yes" if caught else "no"
        print_row(strata, f"{n1} + {n0}", risk, ratio, *figures)


if __name__ == "__main__":
    PARTS = {f.__name__: f for f in (tails, newcombe, gart_nam, barnard, power)}
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
