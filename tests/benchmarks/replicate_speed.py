"""200,000 rows with 80 replicates, beside R's `svrepdesign` and `withReplicates`.

Both sides start from a data frame in memory, and must agree on the Mantel-Haenszel odds
ratio, its standard error and its degrees of freedom.
"""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl

import stratmodels as st
from tests.benchmarks.measure import peak_bytes, report, timed
from tests.benchmarks.survey_speed import survey_data

ROWS, REPLICATES = 200_000, 80
COLUMNS = [f"r{i}" for i in range(REPLICATES)]

IN_R = """
suppressMessages(library(survey))
values <- readBin(commandArgs(TRUE), "double", 200000 * 84)
d <- as.data.frame(matrix(values, ncol = 84, byrow = TRUE))
names(d) <- c("y", "x", "s", "w", paste0("r", 1:80))
seconds <- system.time({
  d$cell <- as.integer(4 * d$s + 2 * d$x + d$y)
  design <- svrepdesign(data = d, weights = ~w, repweights = "r[0-9]+", type = "Fay",
                        rho = 0.5, combined.weights = TRUE, mse = TRUE)
  found <- withReplicates(design, function(w, d) {
    t <- matrix(rowsum(w, d$cell), 4)
    log(sum(t[1, ] * t[4, ] / colSums(t)) / sum(t[2, ] * t[3, ] / colSums(t)))
  })
})
cat(sprintf("%.15g", c(seconds[3], coef(found), SE(found), degf(design))))
"""


def ours(data):
    plan = st.Survey("w", replicates=COLUMNS, method="fay", fay=0.5)
    res = st.MantelHaenszel.from_formula("y ~ x | s", data, survey=plan).fit()
    return res.params.item(), res.bse.item(), res.df_resid


def main():
    drawn = survey_data(ROWS)
    factors = np.random.default_rng(1).choice([0.5, 1.5], (2_000, REPLICATES))
    weights = {x: drawn.w * factors[drawn.psu, i] for i, x in enumerate(COLUMNS)}
    data = pd.concat([drawn[["y", "x", "s", "w"]], pd.DataFrame(weights)], axis=1)
    with tempfile.TemporaryDirectory() as folder:
        script, values = Path(folder, "peer.R"), Path(folder, "values")
        script.write_text(IN_R)
        data.to_numpy(dtype=float).tofile(values)
        printed = subprocess.check_output(["Rscript", script, values], text=True)
    theirs, *expected = map(float, printed.split())
    for name, frame in (("pandas", data), ("Polars", pl.from_pandas(data))):
        seconds, found = timed(partial(ours, frame), 3)
        np.testing.assert_allclose(found, expected, rtol=1e-8)
        report(f"80 replicates, {name}", seconds, "R survey", theirs)
    peak, size = peak_bytes(lambda: ours(data)), data.memory_usage().sum()
    print(
        f"Peak memory with pandas: {peak / 1e6:.0f} MB; the frame {size / 1e6:.0f} MB"
    )


if __name__ == "__main__":
    main()
