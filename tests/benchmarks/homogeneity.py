"""The level and power of the tests of homogeneity and modification, in percent.

Prints Markdown tables, and fails if a default test rejects a true null too often.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.special import expit

import stratmodels as st
from stratmodels.methods.measures import get_measure
from tests.benchmarks.coverage import print_row

MOST = 7.5
MEASURES = ("or", "rr", "rd", "irr", "ird")
# Each has another classical test, and so another default for ratios.
ESTIMATORS = {"rr": (st.InverseVariance, st.GartNam)}
GROUPS = [(1, 1), (1, 4), (1, 20), (2, 2), (5, 5), (5, 100), (100, 5), (30, 30)]
GROUPS += [(25, 500), (500, 500)]


EFFECTS = ("none", "moderate", "near zero risk")


class Design(NamedTuple):
    """Unexposed risks run from 0.6 to 1.4 times `risk`. Rates take n as time."""

    strata: int
    n1: int
    n0: int
    risk: float
    # One of EFFECTS.
    effect: str = "moderate"

    def __str__(self):
        return f"{self.strata} of {self.n1:,} + {self.n0:,}, risk {self.risk:g}"


GRID = [
    Design(strata, *sizes, risk, effect)
    for strata, sizes, risk, effect in itertools.product(
        (2, 5, 20, 200), GROUPS, (0.02, 0.2, 0.6), EFFECTS[:2]
    )
]
NATION = Design(10, 100, 1_000_000, 0.005)
GRID += [
    Design(strata, size, 1_000_000, risk, effect)
    for strata, size, risk, effect in itertools.product(
        (5, 20), (20, 1000), (0.002, 0.02), EFFECTS
    )
]
GRID += [Design(5, *sizes, 0.2, EFFECTS[2]) for sizes in GROUPS]
SHOWN = [
    Design(200, 1, 1, 0.3),
    Design(200, 5, 5, 0.3),
    Design(20, 10, 10, 0.3),
    Design(10, 5, 100, 0.3),
    Design(20, 25, 500, 0.6, "none"),
    Design(4, 150, 200, 0.1),
    NATION,
]


def simulate(design, measure, draws, varying=False):
    """With `varying`, every other stratum has half the exposed risk."""
    strata, n1, n0, risk, strength = design
    rng = np.random.default_rng([strata, n1, n0, round(1000 * risk)])
    kind = get_measure(measure)
    effect = {
        "none": kind.null,
        "moderate": {"or": 3, "rr": 0.6, "irr": 2}.get(measure, risk / 4),
        "near zero risk": 0.1 if kind.is_ratio else -0.55 * risk,
    }[strength]
    p0 = risk * np.linspace(0.6, 1.4, strata)
    p1 = kind.exposed_at(p0, effect)
    if varying:
        p1 = p1 * np.resize([1, 0.5], strata)
    return draw(rng, kind, p1, n1, p0, n0, (draws, strata))


def draw(rng, kind, p1, n1, p0, n0, shape):
    if kind.person_time:
        a, b = rng.poisson(n1 * p1, shape), rng.poisson(n0 * p0, shape)
        return st.Tables.from_rates(a, n1, b, n0)
    a, b = rng.binomial(n1, p1, shape), rng.binomial(n0, p0, shape)
    return st.Tables.from_counts(a, n1, b, n0)


def rejected(test):
    """Having no p-value is not a rejection."""
    return 100 * np.mean(test.pvalue < 0.05)


def levels(design, measure, draws):
    """The worst of the estimators' default tests, and the measure's classical test."""
    tables = simulate(design, measure, draws)
    others = ESTIMATORS.get(measure, (st.InverseVariance,))
    if not get_measure(measure).is_ratio or min(design.n1, design.n0) < 5:
        others = ()
    fits = [model(tables, measure).fit() for model in (st.MantelHaenszel, *others)]
    default = max(rejected(res.test_homogeneity()) for res in fits)
    return default, rejected(fits[0].test_homogeneity(classical(measure)))


def screened(design, measure):
    """A quick look, and ten times the trials wherever it comes near the limit."""
    found = levels(design, measure, 400)
    return levels(design, measure, 4000) if found[0] > 6 else found


def classical(measure):
    return "breslow-day" if measure == "or" else "wald"


def header(*names):
    print()
    print_row(*names)
    print_row(*["---"] * len(names))


def the_grid():
    names = "default, worst", "in", "classical, worst", f"classical over {MOST}"
    header("measure", "designs", *names)
    worst = 0
    for measure in MEASURES:
        found = np.array([screened(design, measure) for design in GRID])
        (default, usual), at = found.max(axis=0), GRID[found[:, 0].argmax()]
        over = (found[:, 1] > MOST).sum()
        print_row(measure, len(GRID), f"{default:.1f}", at, f"{usual:.1f}", over)
        worst = max(worst, default)
    return worst


def power(draws=2000):
    names = "level, default", "level, classical", "power, default", "power, classical"
    header("strata", "measure", *names)
    for design, measure in itertools.product(SHOWN, MEASURES):
        found = []
        for varying in (False, True):
            tables = simulate(design, measure, draws, varying)
            res = st.MantelHaenszel(tables, measure).fit()
            tests = res.test_homogeneity(), res.test_homogeneity(classical(measure))
            found += map(rejected, tests)
        print_row(design, measure, *(f"{value:.1f}" for value in found))


def modification_level(measure, groups, design, draws):
    """The groups' unexposed risks run from a fifth of the design's up to it."""
    rng, kind = np.random.default_rng([groups, *design[:3]]), get_measure(measure)
    p0 = design.risk * np.linspace(0.2, 1, groups)[:, None]
    p1 = kind.exposed_at(p0, 1.5 if kind.is_ratio else design.risk / 4)
    shape = groups, design.strata
    trials = (
        draw(rng, kind, p1, design.n1, p0, design.n0, shape) for _ in range(draws)
    )
    fits = (st.MantelHaenszel(tables, measure).fit() for tables in trials)
    return 100 * np.mean([res.test_modification().pvalue < 0.05 for res in fits])


def hartung_knapp_level(groups, sizes, draws):
    """The strata's log odds ratios have a standard deviation of 0.4."""
    rng, kind = np.random.default_rng([groups, *sizes]), get_measure("or")
    shape, n, pvalues = (groups, len(sizes)), np.array(sizes), []
    for _ in range(draws):
        tables = draw(rng, kind, expit(rng.normal(-1, 0.4, shape)), n, 0.27, n, shape)
        res = st.RandomEffects(tables).fit(hartung_knapp=True)
        pvalues.append(res.test_modification().pvalue)
    return 100 * np.mean(np.array(pvalues) < 0.05)


def modification(draws=1000):
    header("groups", "strata in each", *MEASURES)
    worst = 0
    for groups, design in [
        (3, Design(1, 200, 200, 0.05)),
        (3, Design(2, 20, 400, 0.4)),
        (2, Design(100, 1, 4, 0.3)),
        (20, Design(2, 30, 30, 0.5)),
        (3, Design(4, 150, 200, 0.3)),
    ]:
        found = [modification_level(x, groups, design, draws) for x in MEASURES]
        print_row(groups, design, *(f"{value:.1f}" for value in found))
        worst = max(worst, *found)
    header("groups", "subjects in an arm of each stratum", "after Hartung-Knapp")
    for groups, sizes in [
        (3, [200] * 3),
        (10, [200] * 3),
        (3, [50, 800, 200]),
        (6, [50, 800, 200, 50]),
        (2, [200] * 20),
    ]:
        found = hartung_knapp_level(groups, sizes, 2 * draws)
        text = f"{len(sizes)} of {sizes[0]}" if len(set(sizes)) == 1 else sizes
        print_row(groups, str(text).strip("[]"), f"{found:.1f}")
        worst = max(worst, found)
    return worst


if __name__ == "__main__":
    power()
    assert max(the_grid(), modification()) <= MOST
