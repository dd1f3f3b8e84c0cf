"""A million rows of a survey, beside R's survey package. Needs Rscript and `survey`.

Both sides start from a data frame in memory, and must agree on the Mantel-Haenszel
odds ratio and its standard error.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import stratmodels as st
from tests.benchmarks.measure import peak_bytes, report, timed

ROWS = 1_000_000
STRATA = 5

# The labels are unique, so R is spared its slow check that clusters are nested.
IN_R = """
suppressMessages(library(survey))
arguments <- commandArgs(TRUE)
d <- read.csv(arguments[1], colClasses = c(rep("integer", 5), "numeric"))
k <- 4 * seq(0, max(d$s))
term <- function(i, j) paste(sprintf(
  "(cell%d * cell%d) / (cell%d + cell%d + cell%d + cell%d)",
  k + i, k + j, k, k + 1, k + 2, k + 3), collapse = " + ")
odds_ratio <- str2lang(sprintf("log((%s) / (%s))", term(0, 3), term(1, 2)))
seconds <- system.time({
  d$cell <- factor(4L * d$s + 2L * d$x + d$y)
  design <- svydesign(as.formula(arguments[2]), strata = ~h, weights = ~w, data = d,
                      check.strata = FALSE)
  found <- svycontrast(svytotal(~cell, design), odds_ratio)
})[["elapsed"]]
cat(sprintf("%.15g", c(seconds, coef(found), SE(found))))
"""


def survey_data(rows, clusters=2_000):
    rng = np.random.default_rng(0)
    psu = rng.integers(clusters, size=rows)
    x, s = rng.integers(2, size=rows), rng.integers(STRATA, size=rows)
    risk = rng.beta(4, 16, clusters)[psu] * (1 + 0.3 * x) + 0.01 * s
    y = (rng.random(rows) < risk).astype(int)
    columns = {"y": y, "x": x, "s": s, "psu": psu, "h": psu // 20}
    return pd.DataFrame(columns).assign(w=rng.lognormal(5, 0.5, rows).round(3))


def ours(data, clusters):
    survey = st.Survey(weights="w", clusters=clusters, strata="h")
    res = st.MantelHaenszel.from_formula("y ~ x | s", data, survey=survey).fit()
    return res.params.iloc[0], res.bse.iloc[0]


def theirs(folder, clusters):
    script = folder / "fit.R"
    script.write_text(IN_R)
    command = ["Rscript", script, folder / "data.csv", f"~{clusters or 1}"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True)
    seconds, *found = map(float, printed.stdout.split())
    return seconds, found


def main():
    data = survey_data(ROWS)
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "data.csv"), index=False)
        for task, clusters in (("2,000 clusters", "psu"), ("no clusters", None)):
            seconds, found = timed(lambda clusters=clusters: ours(data, clusters))
            in_r, expected = theirs(Path(folder), clusters)
            np.testing.assert_allclose(found, expected, rtol=1e-8)
            report(f"A million rows, {task}", seconds, "R's survey", in_r)
    for rows in (ROWS // 10, ROWS):
        data = survey_data(rows, clusters=rows // 5)
        seconds, _ = timed(lambda data=data: ours(data, "psu"))
        peak = peak_bytes(lambda data=data: ours(data, "psu")) / 1e6
        print(
            f"{rows:,} rows in {rows // 5:,} clusters: {seconds:.3g} s, {peak:.0f} MB"
        )


if __name__ == "__main__":
    main()
