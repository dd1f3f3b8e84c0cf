"""Data that several test files share."""

import numpy as np
import pandas as pd
from hypothesis import strategies

import stratmodels as st

MIGRAINE_RISK_RATIO = 2.163597
STRATIFIED = [
    st.MantelHaenszel,
    st.InverseVariance,
    st.RandomEffects,
    st.WeightedAverage,
    st.Standardized,
    st.GartNam,
    st.MiettinenNurminen,
    st.ConditionalMLE,
]


def subjects(name):
    """A shipped data set with a row for each subject."""
    cells = st.datasets.load(name)
    rows = cells.loc[cells.index.repeat(cells["n"])]
    return rows.drop(columns="n").reset_index(drop=True)


def migraine():
    """Subject rows with clean columns: outcome y, exposure x and stratum s."""
    rows = subjects("migraine")
    exposed = (rows["treatment"] == "active").astype(int)
    return pd.DataFrame({"y": rows["better"], "x": exposed, "s": rows["sex"]})


def doses():
    return pd.DataFrame(
        {
            "dose": [0, 1, 2] * 3,
            "s": list("aaabbbccc"),
            "y": [5, 9, 12, 14, 20, 18, 3, 9, 16],
            "n": [100, 80, 50, 100, 80, 40, 20, 30, 30],
        }
    )


def cohort(size=3000, seed=0):
    """Subjects with two exposures, a stratum, a group, an outcome and a time."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(
        {
            "s": rng.integers(0, 3, size),
            "g": rng.choice(["north", "south"], size),
            "dose": rng.integers(0, 3, size),
            "age": rng.uniform(20, 80, size),
            "t": rng.uniform(0.5, 2, size),
        }
    )
    data["a"] = rng.binomial(1, 0.3 + 0.1 * data["s"])
    data["b"] = rng.binomial(1, 0.4, size)
    excess = 0.6 * data["a"] + 0.8 * data["b"] + 1.2 * data["a"] * data["b"]
    data["y"] = rng.binomial(1, (0.08 + 0.03 * data["s"]) * (1 + excess))
    return data


def sparse_trials(size, seed):
    """Counts of 1 to 12 strata with 1 to 6 subjects a group, and risks from 0 to 1."""
    rng = np.random.default_rng(seed)
    present = np.arange(12) < rng.integers(1, 13, (size, 1))
    n1, n0 = rng.integers(1, 7, (2, size, 12)) * present
    p0 = rng.uniform(-0.2, 1.3, (size, 1)) + rng.normal(0, 0.2, (size, 12))
    p0 = np.clip(p0, 0, 1)
    p1 = np.clip(p0 * np.exp(rng.normal(0, 0.8, (size, 1))), 0, 1)
    return rng.binomial(n1, p1), n1, rng.binomial(n0, p0), n0


def counts(least=0, most=12):
    """A strategy for strata [a, n1, b, n0] whose four cells are at least `least`."""
    cell = strategies.integers(least, most)
    stratum = strategies.tuples(cell, cell, cell, cell).map(
        lambda x: [x[0], x[0] + x[1], x[2], x[2] + x[3]]
    )
    return strategies.lists(stratum, min_size=1, max_size=5).map(np.array)


def from_rows(rows, **options):
    return st.Tables.from_counts(*np.transpose(rows), **options)


def interval(res, *args, **options):
    """The first estimate with its limits, on the effect scale."""
    limits = res.conf_int(*args, scale="effect", **options)
    return np.array([res.effect.iloc[0], *limits.iloc[0]])


def said(res):
    return " ".join(res.notes)
