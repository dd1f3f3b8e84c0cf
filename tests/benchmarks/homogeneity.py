"""The level and power of the tests of homogeneity and modification, in percent.

Prints Markdown tables, and fails if a default test rejects a true null too often. Name
any of `PARTS` to run only those.
"""

import itertools
import sys
import time
import warnings
from typing import NamedTuple

import numpy as np
from scipy.special import expit
from statsmodels.stats.contingency_tables import StratifiedTable

import stratmodels as st
from stratmodels.methods import likelihood_ratio
from stratmodels.methods.measures import get_measure
from stratmodels.tables.tables import record_of
from tests.benchmarks.coverage import print_row
from tests.benchmarks.homogeneity_designs import (
    SPARSE_KINDS,
    draw,
    random_cluster_trial,
    random_design,
    sparse_design,
)

MOST = 7.5
# A first look that shows more than this is repeated with ten times the trials.
NEAR = 6.5
# The power, in points, that the default may lose to the likelihood-ratio test.
MAX_LOSS = 10
LR = "likelihood-ratio"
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
    return draw(rng, measure, p1, n1, p0, n0, draws)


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


def rejections(design, rng, trials, varying=False):
    """Of the default, the likelihood-ratio test, and that test without a caution."""
    tables = design.tables(rng, trials, varying)
    res = st.MantelHaenszel(tables, design.measure).fit()
    found = res.test_homogeneity(LR)
    counts = record_of(tables).counts
    ample = likelihood_ratio.ample(counts, get_measure(design.measure))
    silent = 100 * np.mean((found.pvalue < 0.05) & ample)
    return rejected(res.test_homogeneity()), rejected(found), silent


def level_of(design, rng):
    found = rejections(design, rng, 800)
    return rejections(design, rng, 8000) if max(found[::2]) > NEAR else found


def random_designs(designs=100, seed=1948):
    """Each has two nulls: the one drawn, and the one nearest to its alternative."""
    rows, details = {}, []
    for number, measure in enumerate(MEASURES):
        rng = np.random.default_rng([seed, number])
        drawn = [random_design(rng, measure) for _ in range(designs)]
        level = np.array(
            [
                np.maximum(level_of(x, rng), level_of(x.nearest_null(), rng))
                for x in drawn
            ]
        )
        power = np.array([rejections(x, rng, 500, varying=True)[:2] for x in drawn])
        rows[measure] = np.hstack([level, power])
        loss = np.where(level[:, 1] <= MOST, power[:, 1] - power[:, 0], -np.inf)
        for what, at in ("level", level[:, 0].argmax()), ("power", loss.argmax()):
            shown = (f"{x:.1f}" for x in (*level[at, :2], *power[at]))
            details.append((measure, what, drawn[at], *shown))
    rows["all"] = np.vstack(list(rows.values()))
    names = "default, worst level", "LR, worst level", "LR uncautioned, worst"
    names += "LR holds in", "power there", "of LR", "within 10 points", "worst loss"
    header("measure", "designs", *names)
    for measure, found in rows.items():
        ours, theirs = found[found[:, 1] <= MOST, 3:].T
        print_row(
            measure,
            len(found),
            *(f"{x:.1f}" for x in found[:, :3].max(axis=0)),
            len(ours),
            *(f"{x.mean():.0f}" for x in (ours, theirs)),
            f"{np.mean(theirs - ours <= MAX_LOSS):.1%}",
            f"{np.max(theirs - ours):.0f}",
        )
    header("measure", "worst in", "design", "level", "of LR", "power", "of LR")
    for row in details:
        print_row(*row)
    return rows["all"][:, 0].max()


def default_level(design, rng, trials):
    res = st.MantelHaenszel(design.tables(rng, trials), design.measure).fit()
    return rejected(res.test_homogeneity())


def sparse_designs(designs=50, seed=1959):
    """The worst level of the default, where single events can decide it."""
    header("kind", "designs of each measure", *MEASURES)
    rng, worst = np.random.default_rng(seed), 0
    for family in SPARSE_KINDS:
        found = np.zeros((len(MEASURES), designs))
        for at in np.ndindex(found.shape):
            design = sparse_design(rng, MEASURES[at[0]], family)
            found[at] = default_level(design, rng, 600)
            if found[at] > NEAR:
                found[at] = default_level(design, rng, 6000)
        name = family.__name__.replace("_", " ")
        print_row(name, designs, *(f"{x:.1f}" for x in found.max(axis=1)))
        worst = max(worst, found.max())
    return worst


def cluster_levels(design, rng, trials):
    """Of the default, and of Wald's test."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", st.InferenceWarning)
        res = design.fit(design.data(rng, trials))
    return rejected(res.test_homogeneity()), rejected(res.test_homogeneity("wald"))


def whole_clusters(designs=20):
    rng, worst = np.random.default_rng(1978), 0
    names = "default, mean", "default, worst", "in", "Wald, mean", "Wald, worst"
    header("measure", "designs", *names)
    for measure in MEASURES:
        drawn, found = [random_cluster_trial(rng, measure) for _ in range(designs)], []
        for design in drawn:
            first = cluster_levels(design, rng, 800)
            found.append(
                cluster_levels(design, rng, 4000) if first[0] > NEAR else first
            )
        default, wald = np.transpose(found)
        ours, theirs = ((f"{x.mean():.1f}", f"{x.max():.1f}") for x in (default, wald))
        print_row(measure, designs, *ours, drawn[default.argmax()], *theirs)
        worst = max(worst, default.max())
    return worst


def speed(size=100_000, looped=2000):
    """Limits and both tests, for 10 strata. The loop is timed on the first `looped`."""
    header("subjects in an arm", "adjusted score tests", "seconds", "times the loop")
    rng = np.random.default_rng(0)
    for n in (50, 10):
        a, b = rng.binomial(n, [[[0.4]], [[0.3]]], (2, size, 10))
        cubes = np.array([[a, n - a], [b, n - b]], dtype=float).transpose(2, 0, 1, 3)
        seconds = []
        for _ in range(3):
            start = time.process_time()
            res = st.MantelHaenszel(st.Tables.from_counts(a, n, b, n)).fit()
            res.conf_int(), res.test_association(), res.test_homogeneity()
            seconds.append(time.process_time() - start)
        start = time.process_time()
        with np.errstate(all="ignore"):
            for table in map(StratifiedTable, cubes[:looped]):
                table.oddsratio_pooled_confint()
                table.test_null_odds(), table.test_equal_odds()
        loop, ours = (time.process_time() - start) * size / looped, min(seconds)
        moved = res.summary_frame()["homogeneity_method"] == "adjusted-score"
        print_row(n, f"{moved.mean():.0%}", f"{ours:.2f}", f"{loop / ours:.0f}")
    return 0


def modification_level(measure, groups, design, draws):
    """The groups' unexposed risks run from a fifth of the design's up to it."""
    rng, kind = np.random.default_rng([groups, *design[:3]]), get_measure(measure)
    p0 = design.risk * np.linspace(0.2, 1, groups)[:, None]
    p1 = kind.exposed_at(p0, 1.5 if kind.is_ratio else design.risk / 4)
    n1 = np.full(design.strata, design.n1)
    trials = (draw(rng, measure, p1, n1, p0, design.n0, groups) for _ in range(draws))
    fits = (st.MantelHaenszel(tables, measure).fit() for tables in trials)
    return 100 * np.mean([res.test_modification().pvalue < 0.05 for res in fits])


def hartung_knapp_level(groups, sizes, draws):
    """The strata's log odds ratios have a standard deviation of 0.4."""
    rng = np.random.default_rng([groups, *sizes])
    shape, n, pvalues = (groups, len(sizes)), np.array(sizes), []
    for _ in range(draws):
        tables = draw(rng, "or", expit(rng.normal(-1, 0.4, shape)), n, 0.27, n, groups)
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


PARTS = random_designs, sparse_designs, the_grid, whole_clusters, modification, speed

if __name__ == "__main__":
    chosen = [x for x in PARTS if x.__name__ in (sys.argv[1:] or [x.__name__])]
    assert max(part() for part in chosen) <= MOST
