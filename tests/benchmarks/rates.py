"""The speed of `split_follow_up` and `AdjustedRates`, beside R if it is installed.

Run with `python -m tests.benchmarks.rates`. Times are CPU seconds, the best of a few
runs, and neither side's includes reading the data.
"""

import shutil
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import stratmodels as st
from tests.benchmarks.measure import peak_bytes, report

R_START = """
best <- function(run) min(replicate(2, sum(system.time(run())[1:2])))
d <- read.csv("data.csv")
options(digits = 15)
"""
R_PYEARS = """
library(survival)
d$sex <- factor(d$sex)
run <- function() pyears(
  Surv(end - start, died) ~ sex + tcut(start - born, seq(0, 110, 5)) +
    tcut(start, seq(1990, 2030, 5)), d, scale = 1)
fit <- run()
cat(best(run), aperm(fit$event), aperm(fit$pyears))
"""
R_EPI = """
suppressMessages(library(Epi))
run <- function() {
  x <- Lexis(entry = list(period = start, age = start - born),
             exit = list(period = end), entry.status = 0, exit.status = died,
             data = d, notes = FALSE, tol = 0)
  x <- splitLexis(splitLexis(x, seq(0, 110, 5), "age"), seq(1990, 2030, 5), "period")
  cell <- list(factor(timeBand(x, "period", "left"), seq(1990, 2025, 5)),
               factor(timeBand(x, "age", "left"), seq(0, 105, 5)), x$sex)
  c(tapply(x$lex.Xst, cell, sum, default = 0),
    tapply(x$lex.dur, cell, sum, default = 0))
}
cat(best(run), run())
"""
R_DIRECT = """
library(epitools)
standard <- d$standard[1:18]
d$standard <- NULL
one <- function(x) ageadjust.direct(x$deaths, x$pop, stdpop = standard)
picked <- function() sapply(unique(d$region), function(r) one(d[d$region == r, ]))
parted <- function() sapply(split(d, d$region), one)
deaths <- matrix(d$deaths, 18)
pop <- matrix(d$pop, 18)
columns <- function() sapply(seq_len(ncol(pop)), function(i)
  ageadjust.direct(deaths[, i], pop[, i], stdpop = standard))
cat(best(picked), best(parted), best(columns), columns())
"""


def cpu_time(function, repeats=5):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = function()
        times.append(time.process_time() - start)
    return min(times), result


def in_r(package, script, data):
    """The numbers that the script prints, or None without R or the package."""
    if not shutil.which("Rscript"):
        print("R is not installed.")
        return None
    if subprocess.run(
        ["Rscript", "-e", f"library({package})"], capture_output=True
    ).returncode:
        print(f"R's {package} is not installed.")
        return None
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "data.csv"), index=False)
        Path(folder, "run.R").write_text(R_START + script)
        done = subprocess.run(
            ["Rscript", "run.R"], cwd=folder, capture_output=True, text=True, check=True
        )
    return np.array(done.stdout.split(), dtype=float)


def cohort(size):
    rng = np.random.default_rng(0)
    start = rng.uniform(1990, 2005, size)
    columns = {
        "born": rng.uniform(1920, 1970, size),
        "start": start,
        "end": start + rng.uniform(0.01, 20, size),
        "died": (rng.random(size) < 0.2).astype(int),
        "sex": rng.integers(0, 2, size),
    }
    return pd.DataFrame(columns).round(6)


def split(people, width=5):
    return st.split_follow_up(
        people,
        entry="start",
        exit="end",
        event="died",
        birth="born",
        age=range(0, 111, width),
        period=range(1990, 2031, width),
        by="sex",
    )


def follow_up(size, package, script, peer):
    people = cohort(size)
    ours, table = cpu_time(partial(split, people), 3)
    task = f"Splitting {size:,} subjects"
    if (found := in_r(package, script, people)) is None:
        print(f"{task}: {ours:.3g} s")
        return
    grid = np.zeros((2, 2, 22, 8))
    cell = table.sex, table.age.cat.codes, table.period.cat.codes
    grid[0][cell], grid[1][cell] = table.events, table.person_years
    np.testing.assert_allclose(grid.ravel(), found[1:], rtol=1e-9, atol=1e-6)
    report(task, ours, peer, found[0])


def memory():
    for size, width in ((100_000, 5), (1_000_000, 5), (1_000_000, 1)):
        peak = peak_bytes(partial(split, cohort(size), width))
        print(f"{size:,} subjects in {width}-year bands: peak of {peak / 1e6:.0f} MB")


def regions(size=3000):
    rng, standard = np.random.default_rng(0), st.datasets.standard_population("segi")
    pop = np.ceil(np.outer(rng.lognormal(11, 1, size), np.linspace(0.08, 0.02, 18)))
    columns = {
        "region": np.repeat([f"County {i:04}" for i in range(size)], 18),
        "age": np.tile(standard.index, size),
        "deaths": rng.poisson(pop * np.geomspace(1e-4, 0.1, 18)).ravel(),
        "pop": pop.ravel(),
    }
    data = pd.DataFrame(columns)

    def read():
        formula = "deaths ~ region | age"
        return st.AdjustedRates.from_formula(formula, data, person_time="pop")

    model = read()
    whole, frame = cpu_time(lambda: read().fit("segi", per=1).summary_frame(), 15)
    counted, _ = cpu_time(lambda: model.fit("segi", per=1).summary_frame(), 15)
    task = f"{size:,} regions"
    found = in_r("epitools", R_DIRECT, data.assign(standard=np.tile(standard, size)))
    if found is None:
        print(f"{task}: {whole:.3g} s, of which {counted:.3g} s after reading")
        return
    ours = frame[["crude", "rate", "lower", "upper"]].to_numpy().ravel()
    np.testing.assert_allclose(ours, found[3:], rtol=1e-9)
    peer = "ageadjust.direct on"
    report(f"{task} from a frame", whole, f"{peer} each region's rows", found[0])
    report(f"{task} from a frame", whole, f"{peer} split(frame)", found[1])
    report(f"{task} already counted", counted, f"{peer} matrix columns", found[2])


if __name__ == "__main__":
    follow_up(1_000_000, "survival", R_PYEARS, "pyears")
    follow_up(10_000, "Epi", R_EPI, "splitLexis")
    memory()
    regions()
