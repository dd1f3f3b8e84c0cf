"""The coverage of Ordinal's limits, and its tests against R. Prints Markdown tables."""

import itertools
import json
import shutil
import subprocess
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import stratmodels as st
from tests.benchmarks.coverage import print_row
from tests.benchmarks.homogeneity import MOST, header
from tests.ordinal_samples import cell_rows, fit_tables

MEASURES = ("cumulative_odds_ratio", "win_odds")
SHARES = {"even": [0.2] * 5, "skewed": [0.7, 0.2, 0.1], "rare": [0.95, 0.03, 0.02]}
IN_R = """suppressMessages({library(coin); library(vcdExtra); library(jsonlite)})
found <- lapply(fromJSON(file("stdin"), simplifyDataFrame = FALSE), function(case) {
  x <- as.table(aperm(case$tables, c(2, 3, 1)))
  names(dimnames(x)) <- c("arm", "y", "s")
  groups <- seq_len(dim(x)[1])
  d <- as.data.frame(x)
  d <- d[rep(seq_len(nrow(d)), d$Freq), ]
  share <- function(y) rank(y) / (length(y) + 1)
  d$ridit <- ave(as.numeric(d$y), d$s, FUN = share)
  # With one contrast, coin reports z.
  chi2 <- function(test) {
    as.numeric(statistic(test))^(if (is(test, "ScalarIndependenceTest")) 2 else 1)
  }
  both <- CMHtest(x, overall = TRUE, types = c("general", "rmeans", "cor"))$ALL$table
  c(chi2(cmh_test(x)),
    chi2(cmh_test(x, scores = list(y = case$scores))),
    chi2(lbl_test(x, scores = list(arm = groups, y = case$scores))),
    chi2(independence_test(ridit ~ arm | s, d, teststat = "quadratic")),
    unlist(both[c("general", "rmeans", "cor"), "Chisq"]))
})
cat(toJSON(found, digits = NA))"""


class Design(NamedTuple):
    strata: int
    n1: int
    n0: int
    shares: str
    odds_ratio: float

    def __str__(self):
        strata = f"{self.strata} of {self.n1} + {self.n0}"
        return f"{strata}, {self.shares}, odds ratio {self.odds_ratio:g}"


SIZES = [(1, 2, 40), (1, 10, 10), (1, 20, 400), (1, 400, 25), (1, 40, 40), (4, 3, 3)]
SIZES += [(4, 5, 100), (4, 150, 200), (10, 10, 10), (30, 1, 4), (100, 1, 1)]
GRID = [
    Design(*sizes, shares, odds_ratio)
    for sizes, shares, odds_ratio in itertools.product(SIZES, SHARES, (1, 3, 20))
]
AMPLE = Design(4, 150, 200, "skewed", 3)


def simulate(design, draws):
    """Cell rows of proportional odds, and the true value of each measure."""
    strata, n1, n0, shares, odds_ratio = design
    rng = np.random.default_rng([strata, n1, n0, len(shares), odds_ratio])
    shifts = np.linspace(-1, 1, strata + 2)[1:-1, None]
    cuts = logit(np.cumsum(SHARES[shares])[:-1]) + shifts
    p1, p0 = (
        np.diff(expit(cuts - shift), prepend=0, append=1)
        for shift in (np.log(odds_ratio), 0)
    )
    arms = [rng.multinomial(n, p, (draws, strata)) for n, p in ((n1, p1), (n0, p0))]
    wins = (p1 * (p0.cumsum(axis=1) - p0 / 2)).sum(axis=1).mean()
    truth = dict(zip(MEASURES, (odds_ratio, wins / (1 - wins)), strict=True))
    return cell_rows(np.stack(arms, axis=2)), truth


def outcomes(design, draws):
    """In percent of trials: each measure's misses, silent misses and cautions."""
    data, truth = simulate(design, draws)
    found = {}
    for measure in MEASURES:
        res = st.Ordinal.from_formula(
            "y ~ arm | s", data, freq_weights="n", by="trial", measure=measure
        ).fit()
        frame = res.summary_frame()
        missed = (frame["lower"] > truth[measure]) | (frame["upper"] < truth[measure])
        warned = frame["caution"] != ""
        found[measure] = 100 * np.mean([missed, missed & ~warned, warned], axis=1)
    return found, res


def coverage(draws=2000):
    found, levels = [], []
    for design in GRID:
        figures, res = outcomes(design, draws)
        found.append(figures)
        if design.odds_ratio == 1:
            tests = [
                res.test_association("row-means", x) for x in ("table", "modridit")
            ]
            tests.append(res.test_association("general"))
            levels.append([100 * (test.pvalue < 0.05).mean() for test in tests])
    names = "most misses", "most without a caution", "in", "cautions on ample data"
    header("measure", "designs", *names)
    for measure in MEASURES:
        missed, silent, warned = np.transpose([x[measure] for x in found])
        worst, ample = GRID[silent.argmax()], warned[GRID.index(AMPLE)]
        figures = f"{missed.max():.1f}", f"{silent.max():.1f}", worst, f"{ample:.1f}"
        print_row(f"`{measure}`", len(GRID), *figures)
        assert silent.max() <= MOST and ample <= 5
    header("test", "null designs", "most rejections", "in")
    nulls = [design for design in GRID if design.odds_ratio == 1]
    names = "row means", "van Elteren", "general"
    for name, rates in zip(names, np.transpose(levels), strict=True):
        print_row(name, len(nulls), f"{rates.max():.1f}", nulls[rates.argmax()])


def against_r(size=100):
    rng, cases, ours = np.random.default_rng(0), [], []
    for _ in range(size):
        shape = rng.integers([2, 2, 3], [6, 5, 7])
        tables = rng.poisson(rng.uniform(0.5, 6), shape)
        tables[:, 0] += 1
        tables[:, :, 0] += 1
        scores = np.cumsum(rng.integers(1, 5, shape[2])).tolist()
        cases.append({"tables": tables.tolist(), "scores": scores})
        res = fit_tables(tables)
        calls = [("general",), ("row-means", scores), ("correlation", scores)]
        calls += [("row-means", "modridit"), ("general",), ("row-means",)]
        calls += [("correlation",)]
        ours.append([res.test_association(*call).statistic for call in calls])
    output = subprocess.check_output(
        ["Rscript", "-e", IN_R], input=json.dumps(cases), text=True
    )
    error = np.abs(np.divide(ours, json.loads(output)) - 1)
    worst = pd.Series(error.max(axis=0), ["coin"] * 4 + ["vcdExtra"] * 3)
    header("R package", "sets of tables", "largest relative difference")
    for package, value in worst.groupby(level=0).max().items():
        print_row(package, size, f"{value:.0e}")
    assert worst.max() < 1e-6


if __name__ == "__main__":
    if shutil.which("Rscript"):
        against_r()
    coverage()
