"""Ten million rows, 100,000 analyses, a million pairs, and the import."""

import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
from statsmodels.stats.contingency_tables import StratifiedTable

import stratmodels as st
from tests.benchmarks.measure import peak_bytes, report, timed

RNG = np.random.default_rng(0)


def registry(rows, strata):
    s = RNG.integers(0, strata, rows)
    x = RNG.binomial(1, 0.2 + 0.5 * s / strata)
    return pd.DataFrame({"y": RNG.binomial(1, 0.1 + 0.1 * x), "x": x, "s": s})


def limits(data):
    res = st.MantelHaenszel.from_formula("y ~ x | s", data).fit()
    return res.conf_int(scale="effect").to_numpy()[0]


def against_groupby(name, data):
    ours, found = timed(lambda: limits(data), 9)
    theirs, sizes = timed(
        lambda: data.groupby(["x", "y", "s"], observed=True).size(), 3
    )
    table = StratifiedTable(sizes.to_numpy(float).reshape(2, 2, -1))
    np.testing.assert_allclose(found, table.oddsratio_pooled_confint())
    report(f"10M rows, {name}", ours, "groupby().size()", theirs)
    return ours, found


def ten_million_rows():
    data = registry(10**7, 1000)
    ours, found = against_groupby("integer strata", data)
    theirs, table = timed(lambda: StratifiedTable.from_data("x", "y", "s", data), 1)
    np.testing.assert_allclose(found, table.oddsratio_pooled_confint())
    report("10M rows, integer strata", ours, "StratifiedTable.from_data", theirs)
    read, _ = timed(lambda: [data[name].to_numpy().sum() for name in data], 9)
    print(f"  {ours / read:.2g} times one read of the columns ({read:.2g} s)")
    share = peak_bytes(lambda: limits(data)) / data.memory_usage().sum()
    print(f"  extra memory: {share:.1%} of the columns")
    names = np.array([f"site {i}" for i in range(1000)], dtype=object)[data["s"]]
    against_groupby("categorical strata", data.assign(s=pd.Categorical(names)))
    against_groupby("string strata", data.assign(s=names))
    objects = pd.Series(names, dtype=object)
    against_groupby("string strata as objects", data.assign(s=objects))
    against_groupby("float columns", data.astype(float))


def person_time(rows=10**7):
    edges = [0, 40, 50, 60, 70, 120]
    data = registry(rows, 1).assign(
        age=RNG.uniform(20, 90, rows), years=RNG.uniform(0.1, 5, rows)
    )

    def fit():
        formula = f"y ~ x | pd.cut(age, {edges})"
        res = st.MantelHaenszel.from_formula(formula, data, person_time="years").fit()
        return res.model.tables.to_frame(), res.conf_int()

    def group():
        bands = pd.cut(data["age"], edges)
        return data.groupby(["x", bands], observed=True)[["y", "years"]].sum()

    (ours, (found, _)), (theirs, sums) = timed(fit, 9), timed(group, 3)
    np.testing.assert_allclose(found, np.hstack([sums.loc[1], sums.loc[0]]), rtol=1e-9)
    report("10M rows, person-time and pd.cut", ours, "groupby().sum()", theirs)


def many_analyses(size=100_000):
    a, b = RNG.binomial(50, [[[0.4]], [[0.3]]], (2, size, 10))
    cubes = np.array([[a, 50 - a], [b, 50 - b]], dtype=float).transpose(2, 0, 1, 3)

    def batch():
        res = st.MantelHaenszel(st.Tables.from_counts(a, 50, b, 50)).fit()
        tests = res.test_association().statistic, res.test_homogeneity().statistic
        return np.column_stack([res.conf_int(scale="effect"), *tests])

    def loop():
        return [
            [
                *table.oddsratio_pooled_confint(),
                table.test_null_odds().statistic,
                table.test_equal_odds().statistic,
            ]
            for table in map(StratifiedTable, cubes)
        ]

    (ours, found), (theirs, expected) = timed(batch), timed(loop, 1)
    # StratifiedTable's Breslow-Day breaks down at an odds ratio of 1.
    sound = np.abs(np.log(found[:, 0] * found[:, 1])) > 1e-6
    np.testing.assert_allclose(found[sound], np.array(expected)[sound], rtol=1e-6)
    report(f"{size:,} analyses of 10 strata", ours, "StratifiedTable loop", theirs)


def matched_pairs(size):
    x = RNG.binomial(1, [0.4, 0.3], (size, 2))
    columns = {
        "y": np.tile([1, 0], size),
        "x": x.ravel(),
        "s": np.arange(2 * size) // 2,
    }
    return pd.DataFrame(columns), np.mean(x[:, 0] > x[:, 1]) / np.mean(
        x[:, 0] < x[:, 1]
    )


def a_million_pairs():
    data, expected = matched_pairs(10**6)

    def run():
        res = st.MantelHaenszel.from_formula("y ~ x | s", data).fit()
        return res.effect.iloc[0], str(res.summary())

    ours, (found, _) = timed(run, 3)
    np.testing.assert_allclose(found, expected)
    theirs, _ = timed(lambda: data.groupby(["s", "x", "y"]).size(), 3)
    report("1M matched pairs to a summary", ours, "groupby().size()", theirs)


def importing():
    def run(module):
        command = [sys.executable, "-c", f"import {module}"]
        return timed(lambda: subprocess.run(command, check=True))[0]

    report("import", run("stratmodels"), "statsmodels.api", run("statsmodels.api"))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for benchmark in (
        ten_million_rows,
        person_time,
        many_analyses,
        a_million_pairs,
        importing,
    ):
        benchmark()
