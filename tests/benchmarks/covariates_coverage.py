"""How often the intervals and tests of `RegressionStandardized` are wrong.

python -m tests.benchmarks.covariates_coverage [--trials N] [--only PART_OF_A_NAME]
python -m tests.benchmarks.covariates_coverage --random 100 --seed 2
python -m tests.benchmarks.covariates_coverage --tests

A row has the worst of the design's comparisons and of the three measures. Without an
effect, a miss is a rejection by `test_association`.
"""

import argparse
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

import stratmodels as st
from stratmodels.estimators.covariates.fit import MARGINAL_ODDS_RATIO
from stratmodels.estimators.covariates.subjects import Counted, Subjects
from stratmodels.estimators.covariates.terms import Covariates
from stratmodels.methods.measures import RISK_DIFFERENCE, RISK_RATIO
from stratmodels.reading import design as reading
from tests.benchmarks.covariates_designs import Design, random_design

MEASURES = RISK_DIFFERENCE, RISK_RATIO, MARGINAL_ODDS_RATIO
WRONG = {"curve": 0.6, "product": -1.5}
THREE = (1, 1, 1)
DOSES = {"shares": (3, 2, 1), "confounding": 0.8}
DESIGNS = {
    "trial of 50": Design(50),
    "trial of 80": Design(80),
    "cohort of 100, 10 covariates": Design(100, confounding=0.3, covariates=10),
    "trial of 200, 8 covariates": Design(200, covariates=8),
    "trial of 600, rare outcome, 1:4": Design(600, baseline=-3.3, shares=(4, 1)),
    "trial of 120, blocks in 4 strata": Design(120, strata=4, blocks=True),
    "trial of 400, blocks in 20 strata": Design(400, strata=20, blocks=True),
    "trial of 100, wrong model": Design(100, **WRONG),
    "trial of 500, wrong model, 2:1 blocks": Design(
        500, strata=4, blocks=True, shares=(1, 2), **WRONG
    ),
    "trial of 5,000, wrong model": Design(5000, **WRONG),
    "cohort of 50, total": Design(50, confounding=0.6),
    "cohort of 150, total": Design(150, confounding=0.6, shares=(7, 3)),
    "cohort of 150, exposed": Design(150, "exposed", confounding=0.6, shares=(7, 3)),
    "cohort of 150, unexposed": Design(
        150, "unexposed", confounding=0.6, shares=(7, 3)
    ),
    "cohort of 1,000, exposed": Design(1000, "exposed", confounding=0.6, strata=4),
    "cohort of 5,000": Design(5000, confounding=0.8, shares=(7, 3), strata=4),
    "poor overlap, 200": Design(200, confounding=2.5),
    "poor overlap, 1,000, wrong model": Design(1000, confounding=2.5, **WRONG),
    "poor overlap, 500, exposed, wrong model": Design(
        500, "exposed", confounding=2.0, **WRONG
    ),
    "cohort of 300, 30 covariates": Design(300, confounding=0.6, covariates=30),
    "weights, 300, 7 covariates": Design(300, covariates=7, weighted=True),
    "weights, 300": Design(300, confounding=0.6, weighted=True),
    "24 clusters, 3 of their covariates": Design(480, covariates=4, clusters=24),
    "40 clusters": Design(800, clusters=40),
    "3 levels, trial of 90": Design(90, shares=THREE),
    "3 levels, trial of 150, no effect": Design(150, shares=THREE, effect=0),
    "3 levels, trial of 300, wrong model, 1:2:2 blocks": Design(
        300, shares=(1, 2, 2), strata=4, blocks=True, **WRONG
    ),
    "3 levels, trial of 300, wrong model, no effect": Design(
        300, shares=THREE, effect=0, curve=0.6, skew=0.5
    ),
    "3 levels, cohort of 250, total": Design(250, **DOSES),
    "3 levels, cohort of 250, exposed": Design(250, "exposed", **DOSES),
    "3 levels, cohort of 250, unexposed": Design(250, "unexposed", **DOSES),
    "3 levels, cohort of 2,000": Design(2000, strata=4, **DOSES),
    "3 levels, weights, 500": Design(500, weighted=True, **DOSES),
    "3 levels, 60 clusters": Design(900, shares=THREE, clusters=60),
    "4 levels, poor overlap, wrong model, reference in the middle": Design(
        1000, shares=(1,) * 4, doses=(1, 2, 0, 3), confounding=7.5, curve=-0.8
    ),
}
# The conditional odds ratios are the same in all strata.
HOMOGENEOUS = {
    "300 in 4 strata": Design(300, confounding=0.6, strata=4),
    "300 in 20 strata": Design(300, confounding=0.6, strata=20),
    "12 clusters": Design(480, strata=2, clusters=12),
    "3 levels, 240 in 2 strata": Design(240, strata=2, **DOSES),
    "3 levels, 600 in 4 strata": Design(600, strata=4, **DOSES),
    "3 levels, 400 in 4 strata, wrong model": Design(
        400, shares=THREE, effect=0, strata=4, curve=0.6
    ),
}
# The strata serve as by= groups.
UNMODIFIED = {
    "3 levels, 300 in 2 groups": Design(300, shares=THREE, effect=0, strata=2),
    "3 levels, 800 in 4 groups": Design(800, effect=0, strata=4, **DOSES),
}


def fit(design, data):
    names = [f"z{i}" for i in range(design.covariates)]
    if "w" in data:
        survey = st.Survey("w", "c" if design.clusters else None)
        return st.RegressionStandardized.from_formula(
            "y ~ C(x) | s", data, covariates=names, survey=survey, reference=0
        ).fit(design.standard)
    # Reading a formula would take half of the time.
    ones, levels = np.ones(design.n), tuple(range(1, len(design.shares)))
    exposure = reading.Exposure("x", 0, levels, tuple(f"x[T.{x}]" for x in levels))
    cells = Counted(
        0 * data["x"], data["x"], data["s"], data["y"] * ones, ones, ones, None
    )
    strata = pd.RangeIndex(data["s"].max() + 1)
    tables, _ = cells.tabulated(strata, reading.Design(exposure=exposure))
    covariates = Covariates(
        tuple(zip(names)),
        tuple((x, data[x]) for x in names),
        tuple((x, (x,)) for x in names),
    )
    subjects = Subjects(tables, covariates, {}, cells)
    return st.RegressionStandardized(subjects).fit(design.standard)


def studies(design, trials):
    rng = np.random.default_rng(design.n)
    return (design.draw(rng, design.n)[0] for _ in range(trials))


def simulate(design, trials):
    """By trial and comparison: no estimate, a caution, and each measure's miss."""
    truth = design.truth()
    found = np.zeros((2 + len(MEASURES), trials, len(design.shares) - 1), dtype=bool)
    for trial, data in enumerate(studies(design, trials)):
        try:
            own = fit(design, data)._fit
        except st.StratModelsError:
            found[0, trial] = True
            continue
        found[:2, trial] = own.reasons != "", own.cautions != ""
        for at, (measure, true) in enumerate(zip(MEASURES, truth, strict=True), 2):
            low, high = replace(own, measure=measure).estimates.limits(0.05)
            found[at, trial] = (true < low) | (true > high)
    return found[0], found[1], found[2:]


def row(name, refused, caution, missed):
    shares = (
        x.mean(axis=-2).max() for x in (refused, caution, missed, missed & ~caution)
    )
    return f"| {name} | {' | '.join(f'{100 * x:.1f}' for x in shares)} |"


def homogeneity(design, data):
    return fit(design, data).test_homogeneity()


def modification(design, data):
    model = st.RegressionStandardized.from_formula(
        "y ~ C(x)", data, covariates="z0 + z1", by="s", reference=0
    )
    return model.fit().test_modification()


def rejections(test, design, trials):
    """Under the null: the shares with a caution, rejected, and rejected without one."""
    rows = []
    for data in studies(design, trials):
        with suppress(st.StratModelsError):
            found = test(design, data)
            rejected, caution = (
                np.ravel(found.pvalue) < 0.05,
                "unreliable" in found.note,
            )
            rows.append([[caution] * len(rejected), rejected, rejected & (not caution)])
    return 100 * np.mean(rows, axis=0).max(axis=1)


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--trials", type=int, default=2000)
    parser.add_argument("--only", default="")
    parser.add_argument("--random", type=int, default=0)
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--tests", action="store_true")
    given = parser.parse_args()
    if given.tests:
        print("| Test | Caution | Rejected | Rejected without a caution |")
        print("|---|---|---|---|")
        for test, designs in ((homogeneity, HOMOGENEOUS), (modification, UNMODIFIED)):
            for name, design in designs.items():
                if given.only in (name := f"{test.__name__}, {name}"):
                    shares = rejections(test, design, given.trials)
                    cells = " | ".join(f"{x:.1f}" for x in shares)
                    print(f"| {name} | {cells} |", flush=True)
        return
    rng = np.random.default_rng(given.seed)
    drawn = {str(x): x for x in (random_design(rng) for _ in range(given.random))}
    print("| Design | Refused | Caution | Missed | Missed without a caution |")
    print("|---|---|---|---|---|")
    for name, design in (drawn or DESIGNS).items():
        if given.only in name:
            print(row(name, *simulate(design, given.trials)), flush=True)


if __name__ == "__main__":
    main()
