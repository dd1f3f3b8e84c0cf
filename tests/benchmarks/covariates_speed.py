"""`RegressionStandardized` to its confidence interval, against statsmodels' GLM alone.

python -m tests.benchmarks.covariates_speed
"""

import time
from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.special import expit

import stratmodels as st
from tests.benchmarks.measure import peak_bytes, report


def subjects(n):
    rng = np.random.default_rng(1)
    data = pd.DataFrame(rng.normal(size=(n, 3)), columns=["a", "b", "c"])
    data["s"] = rng.integers(10, size=n)
    data["x"] = rng.binomial(1, expit(0.5 * data["a"]))
    linear = -2 + 0.5 * (data["x"] + data["a"] - data["b"]) + 0.1 * data["s"]
    return data.assign(y=rng.binomial(1, expit(linear)))


def ours(data):
    model = st.RegressionStandardized.from_formula(
        "y ~ x | s", data, covariates="a + b + c"
    )
    return model.fit().conf_int()


def theirs(data):
    return smf.glm(
        "y ~ x + C(s) + a + b + c", data, family=sm.families.Binomial()
    ).fit()


def seconds(function, data):
    function(data.head(1000))
    start = time.process_time()
    function(data)
    return time.process_time() - start


def main():
    data = subjects(1_000_000)
    report("1,000,000 rows", seconds(ours, data), "smf.glm", seconds(theirs, data))
    for n in (250_000, 1_000_000):
        peak = peak_bytes(partial(ours, data.head(n)))
        print(f"{n:,} rows: {peak / 1e6:,.0f} MB, {peak / n:,.0f} bytes a row")


if __name__ == "__main__":
    main()
