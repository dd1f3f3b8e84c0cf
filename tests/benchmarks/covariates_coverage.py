"""How often the confidence intervals of `RegressionStandardized` miss.

python -m tests.benchmarks.covariates_coverage [trials] [part of a design's name]
"""

import sys
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import expit

import stratmodels as st
from stratmodels.estimators.covariates.fit import MARGINAL_ODDS_RATIO
from stratmodels.estimators.covariates.subjects import Counted, Subjects
from stratmodels.estimators.covariates.terms import Covariates
from stratmodels.methods.measures import RISK_DIFFERENCE, RISK_RATIO
from stratmodels.reading import design as reading

MEASURES = RISK_DIFFERENCE, RISK_RATIO, MARGINAL_ODDS_RATIO
LABELS = reading.Design(exposure=reading.Exposure("x", 0, (1,), ("x",)))


@dataclass(frozen=True)
class Design:
    n: int
    standard: str = "total"
    # On the logit scale.
    baseline: float = -1.0
    confounding: float = 0.0
    # Of terms that the model lacks: a square, and a product with the exposure.
    curve: float = 0.0
    product: float = 0.0
    exposed: float = 0.5
    covariates: int = 2
    strata: int = 1
    blocks: bool = False
    # With clusters, the exposure and all covariates but the first are theirs.
    clusters: int = 0
    weighted: bool = False

    def draw(self, rng, n):
        stratum = rng.integers(self.strata, size=n)
        z, chance = rng.normal(size=(n, self.covariates)), rng.random(n)
        cluster, shared = np.arange(n), 0.0
        if self.clusters:
            cluster = cluster // (self.n // self.clusters)
            z[:, 1:], chance = z[cluster, 1:], chance[cluster]
            shared = rng.normal(0, 0.5, n)[cluster]
        if self.blocks:
            rank = pd.Series(stratum).groupby(stratum).cumcount().to_numpy()
            chance = (rank + rng.integers(6, size=self.strata)[stratum]) % 6 / 6 + 0.01
        odds = np.log(self.exposed / (1 - self.exposed))
        x = chance < expit(odds + self.confounding * z[:, 0])
        linear = self.baseline + shared + 0.8 * z[:, 0] + 0.4 * z[:, 1]
        linear += (stratum % 2 - 0.5) * (self.strata > 1)
        linear += self.curve * (z[:, 0] ** 2 - 1)
        risks = expit([linear, linear + 0.6 + self.product * z[:, 0]])
        y = rng.random(n) < np.where(x, risks[1], risks[0])
        data = {f"z{i}": values for i, values in enumerate(z.T)}
        data |= {"x": x.astype(int), "y": y.astype(int), "s": stratum, "c": cluster}
        return data | {"w": rng.lognormal(0, 0.8 * self.weighted, n)}, risks

    def truth(self):
        data, risks = self.draw(np.random.default_rng(0), 1_000_000)
        kept = {"total": [0, 1], "exposed": [1], "unexposed": [0]}[self.standard]
        r0, r1 = risks[:, np.isin(data["x"], kept)].mean(axis=1)
        return r1 - r0, np.log(r1 / r0), np.log(r1 * (1 - r0) / (r0 * (1 - r1)))

    def fit(self, data):
        names = [f"z{i}" for i in range(self.covariates)]
        if self.clusters or self.weighted:
            survey = st.Survey("w", "c" if self.clusters else None)
            return st.RegressionStandardized.from_formula(
                "y ~ x | s", data, covariates=names, survey=survey
            ).fit(self.standard)
        # Reading a formula would take half of the time.
        ones = np.ones(self.n)
        cells = Counted(
            0 * data["x"], data["x"], data["s"], data["y"] * ones, ones, ones, None
        )
        tables, _ = cells.tabulated(pd.RangeIndex(data["s"].max() + 1), LABELS)
        covariates = Covariates(
            tuple(zip(names)),
            tuple((x, data[x]) for x in names),
            tuple((x, (x,)) for x in names),
        )
        subjects = Subjects(tables, covariates, {}, cells)
        return st.RegressionStandardized(subjects).fit(self.standard)


WRONG = {"curve": 0.6, "product": -1.5}
DESIGNS = {
    "trial of 50": Design(50),
    "trial of 80": Design(80),
    "cohort of 100, 10 covariates": Design(100, confounding=0.3, covariates=10),
    "trial of 200, 8 covariates": Design(200, covariates=8),
    "trial of 600, rare outcome, 1:4": Design(600, baseline=-3.3, exposed=0.2),
    "trial of 120, blocks in 4 strata": Design(120, strata=4, blocks=True),
    "trial of 400, blocks in 20 strata": Design(400, strata=20, blocks=True),
    "trial of 100, wrong model": Design(100, **WRONG),
    "trial of 500, wrong model, 2:1 blocks": Design(
        500, strata=4, blocks=True, exposed=2 / 3, **WRONG
    ),
    "trial of 5,000, wrong model": Design(5000, **WRONG),
    "cohort of 50, total": Design(50, confounding=0.6),
    "cohort of 150, total": Design(150, confounding=0.6, exposed=0.3),
    "cohort of 150, exposed": Design(150, "exposed", confounding=0.6, exposed=0.3),
    "cohort of 150, unexposed": Design(150, "unexposed", confounding=0.6, exposed=0.3),
    "cohort of 1,000, exposed": Design(1000, "exposed", confounding=0.6, strata=4),
    "cohort of 5,000": Design(5000, confounding=0.8, exposed=0.3, strata=4),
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
}
HOMOGENEOUS = {
    "homogeneity, 300 in 4 strata": Design(300, confounding=0.6, strata=4),
    "homogeneity, 300 in 20 strata": Design(300, confounding=0.6, strata=20),
    "homogeneity, 12 clusters": Design(480, strata=2, clusters=12),
}


def simulate(design, trials):
    """For each trial: whether it was refused, had a caution, and missed each effect."""
    rng, truth, rows = np.random.default_rng(design.n), design.truth(), []
    for _ in range(trials):
        try:
            fit = design.fit(design.draw(rng, design.n)[0])._fit
        except st.StratModelsError:
            rows.append([True] + [False] * 4)
            continue
        limits = [replace(fit, measure=x).estimates.limits(0.05) for x in MEASURES]
        missed = [
            not low[0] <= true <= high[0]
            for true, (low, high) in zip(truth, limits, strict=True)
        ]
        rows.append([False, fit.cautions[0] != "", *missed])
    return np.array(rows)


def homogeneity(design, trials):
    """For each trial under the null: whether the test had a caution, and rejected."""
    rng, rows = np.random.default_rng(design.n), []
    for _ in range(trials):
        with suppress(st.StratModelsError):
            test = design.fit(design.draw(rng, design.n)[0]).test_homogeneity()
            rows.append(["unreliable" in test.note, test.pvalue < 0.05])
    return np.array(rows)


def main(trials=500, part=""):
    print("| Design | Refused | Caution | Missed | Missed without a caution |")
    print("|---|---|---|---|---|")
    for name, design in DESIGNS.items():
        if part in name:
            found = simulate(design, int(trials))
            missed = found[:, 2:]
            shares = [
                *found[:, :2].mean(axis=0),
                missed.mean(axis=0).max(),
                (missed & ~found[:, [1]]).mean(axis=0).max(),
            ]
            cells = " | ".join(f"{100 * x:.1f}" for x in shares)
            print(f"| {name} | {cells} |", flush=True)
    for name, design in HOMOGENEOUS.items():
        if part in name:
            caution, rejected = 100 * homogeneity(design, int(trials)).mean(axis=0)
            print(f"{name}: rejected {rejected:.1f}, caution {caution:.1f}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
