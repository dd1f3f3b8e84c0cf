"""How often the 95% limits of Interaction and of conditional regression miss.

python -m tests.benchmarks.interaction_coverage [tables] [strata] [levels]
"""

import sys
import warnings

import numpy as np
import pandas as pd

import stratmodels as st
from stratmodels.estimators.interaction import joint_effects
from stratmodels.estimators.interaction.fit import JointFit
from stratmodels.methods.interaction import ROWS
from stratmodels.reading.design import Design, Exposure, joint_exposure

A, B = np.array([0, 1, 0, 1]), np.array([0, 0, 1, 1])
RATIOS = np.array([1, 2, 3, 6.5])
KINDS = ["ratios"] * 5 + list(ROWS[5:])
NAMES = {"or": "odds_ratio", "rr": "risk_ratio", "irr": "rate_ratio"}
# The four cells' sizes, the reference's odds, risk or rate, and the true ratios.
TABLES = {
    "4 cells of 1,000": ([1000] * 4, 0.1, RATIOS),
    "4 cells of 100": ([100] * 4, 0.1, RATIOS),
    "4 cells of 25": ([25] * 4, 0.1, RATIOS),
    "weak effects": ([500] * 4, 0.1, np.array([1, 1.1, 1.2, 2])),
    "small reference": ([100, 2000, 2000, 2000], 0.1, np.array([1, 2, 3, 2.5])),
    "small joint cell": ([1000, 1000, 1000, 15], 0.14, RATIOS),
}
# The measure, the strata, and each stratum's subjects.
STRATA = [
    ("or", 300, 2),
    ("or", 60, 4),
    ("or", 8, 16),
    ("or", 6, 200),
    ("or", 1000, 32),
    ("rr", 10, 28),
    ("rr", 15, 20),
    ("rr", 200, 4),
    ("rr", 12, 60),
    ("irr", 10, 28),
]


def truth(ratios):
    _, a, b, both = ratios
    reri, synergy = both - a - b + 1, (both - 1) / (a + b - 2)
    return [a, b, both, both / b, both / a, reri, reri / both, synergy, both / a / b]


def draw(rng, measure, sizes, level):
    if measure == "irr":
        return rng.poisson(sizes * level)
    return rng.binomial(sizes, level / (1 + level) if measure == "or" else level)


def shares(lower, upper, cautions, true):
    """For each row: misses, misses without a caution, and cautions, in percent."""
    lower, upper, said = (
        np.reshape(x, (-1, len(true))) for x in (lower, upper, cautions)
    )
    missed, said = (lower > true) | (upper < true), said != ""
    return 100 * np.mean([missed, missed & ~said, said], axis=1)


def one_table(measure, sizes, base, ratios, trials, method="mover"):
    """The model is saturated, so its closed form stands in for thousands of GLMs."""
    sizes, rng = np.array(sizes), np.random.default_rng(0)
    fits = []
    for y in draw(rng, measure, sizes, np.tile(base * ratios, (trials, 1))):
        others = np.full(4, np.inf) if measure == "irr" else sizes - y
        if not y.all() or (measure == "or" and not others.all()):
            fits.append(JointFit.failed("There is separation."))
            continue
        logs = np.log(y / (others if measure == "or" else sizes))
        variances = 1 / y + (-1 / sizes if measure == "rr" else 1 / others)
        covariance = variances[0] + np.diag(variances[1:])
        fits.append(JointFit(logs[1:] - logs[0], covariance, "", [], y, others))
    factors = (Exposure(name, 0, (1,), (name,)) for name in "ab")
    design = Design(exposure=joint_exposure(*factors), groups=pd.RangeIndex(trials))
    joint = joint_effects.joint_effects(design, NAMES[measure], fits, False)
    _, lower, upper = joint.estimates.intervals(0.05, method).T
    return shares(lower, upper, joint_effects.cautions(joint, method), truth(ratios))


def stratified(measure, strata, size, trials):
    """Subjects fall into the four cells at random, and strata differ in risk."""
    rng = np.random.default_rng(0)
    sizes = rng.multinomial(size, [0.25] * 4, (trials, strata))
    base = np.linspace(0.08, 0.14, strata) * (3 if measure == "or" else 1)
    trial, stratum, cell = np.indices(sizes.shape).reshape(3, -1)
    events = draw(rng, measure, sizes, base[:, None] * RATIOS).ravel()
    data = {"y": events, "n": sizes.ravel(), "a": A[cell], "b": B[cell]}
    data = pd.DataFrame(data).assign(s=stratum, trial=trial).query("n > 0")
    amounts = {"person_time" if measure == "irr" else "trials": "n"}
    model = st.Interaction.from_formula(
        "y ~ a * b | s", data, by="trial", measure=measure, **amounts
    )
    frame = model.fit().summary_frame()
    return shares(frame["lower"], frame["upper"], frame["caution"], truth(RATIOS))


def levels(sets, size, trials):
    """Three levels whose odds double at each step: the joint fit, and the slope."""
    rng = np.random.default_rng(0)
    sizes = rng.multinomial(size, [0.5, 0.3, 0.2], (trials, sets))
    odds = np.linspace(0.1, 0.5, sets)[:, None] * [1, 2, 4]
    trial, stratum, dose = np.indices(sizes.shape).reshape(3, -1)
    data = {"y": draw(rng, "or", sizes, odds).ravel(), "n": sizes.ravel(), "dose": dose}
    data = pd.DataFrame(data).assign(s=stratum, trial=trial).query("n > 0")
    model = st.ConditionalMLE.from_formula(
        "y ~ C(dose) | s", data, trials="n", by="trial"
    )
    res = model.fit(joint=True)
    each, slope = res.conf_int(scale="effect").to_numpy(), res.trend_frame()
    missed = (each[:, 0] > [2, 4] * trials) | (each[:, 1] < [2, 4] * trials)
    wrong = (slope["lower"] > 2) | (slope["upper"] < 2)
    return 100 * np.append(missed.reshape(-1, 2).mean(axis=0), wrong.mean())


def show(name, found):
    """Misses and, in brackets, those without a caution: the worst of each kind."""
    worst = pd.DataFrame(found.T).groupby(KINDS, sort=False).max()
    cells = [f"{every:.1f} ({silent:.1f})" for every, silent, _ in worst.to_numpy()]
    print(
        "|", " | ".join([name, *cells, f"{worst.loc['RERI', 2]:.0f}"]), "|", flush=True
    )


def main(parts):
    warnings.simplefilter("ignore", st.StratModelsWarning)
    if "tables" in parts:
        for name, design in TABLES.items():
            for measure in NAMES:
                show(f"{name}, {measure}", one_table(measure, *design, 2000))
    if "strata" in parts:
        for measure, strata, size in STRATA:
            found = stratified(measure, strata, size, 1000)
            show(f"{strata:,} strata of {size}, {measure}", found)
    if "levels" in parts:
        for sets, size in [(30, 2), (200, 2), (15, 5), (4, 15), (4, 200)]:
            cells = [f"{x:.1f}" for x in levels(sets, size, 1000)]
            print(
                "|", " | ".join([f"{sets} strata of {size}", *cells]), "|", flush=True
            )


if __name__ == "__main__":
    main(sys.argv[1:] or ["tables", "strata", "levels"])
