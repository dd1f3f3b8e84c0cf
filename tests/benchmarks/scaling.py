"""What ten times the input costs in time and memory. Prints a Markdown table.

Run with `python -m tests.benchmarks.scaling`.
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd

import stratmodels as st
from tests.benchmarks import exact_batches, rates
from tests.benchmarks.measure import peak_bytes, timed


def subjects(rows, strata=10, clusters=100):
    rng = np.random.default_rng(0)
    x = rng.integers(0, 2, rows)
    columns = {
        "x": x,
        "y": rng.binomial(1, 0.1 + 0.1 * x),
        "grade": rng.binomial(4, 0.4 + 0.1 * x),
        "s": rng.integers(0, strata, rows),
        "cluster": rng.integers(0, clusters, rows),
        "w": rng.uniform(1, 9, rows),
    }
    return pd.DataFrame(columns)


def regions(size):
    rng, bands = np.random.default_rng(0), st.datasets.standard_population("segi").index
    columns = {
        "region": np.arange(size).repeat(len(bands)),
        "age": np.tile(bands, size),
        "deaths": rng.poisson(20, size * len(bands)),
        "pop": 5000.0,
    }
    return pd.DataFrame(columns)


def trial(terms):
    """10,000 subjects, and 100 events for each term."""
    rng = np.random.default_rng(0)
    events = {"id": rng.integers(0, 10_000, 100 * terms)}
    events["term"] = np.arange(terms).repeat(100)
    return subjects(10_000).reset_index(names="id"), pd.DataFrame(events)


def common(data, estimator=st.MantelHaenszel, **options):
    return estimator.from_formula("y ~ x | s", data, **options).fit().conf_int()


def ordinal(data):
    return st.Ordinal.from_formula("grade ~ x | s", data).fit().summary_frame()


def populations(data, model, standard):
    model = model.from_formula("deaths ~ region | age", data, person_time="pop")
    return model.fit(standard).summary_frame()


def adverse_events(data):
    return st.adverse_events(*data, id="id", arm="x", term="term").to_frame()


MILLION = 10**6
SURVEY = partial(common, survey=st.Survey(weights="w", clusters="cluster"))
# The call, what grows, its first size, the input of a size, and the analysis.
CASES = [
    ("`MantelHaenszel`", "rows", 3 * MILLION, partial(subjects, strata=1000), common),
    ("", "strata", 10_000, partial(subjects, 10 * MILLION), common),
    ("", "strata of 10 rows", 100_000, lambda k: subjects(10 * k, k), common),
    ("With `survey=`", "rows", 300_000, subjects, SURVEY),
    ("", "clusters of 30 rows", 10_000, lambda k: subjects(30 * k, 10, k), SURVEY),
    ("", "strata of 300 rows", 100, lambda k: subjects(300 * k, k), SURVEY),
    (
        "`MiettinenNurminen`",
        "strata of 100 rows",
        3000,
        lambda k: subjects(100 * k, k),
        partial(common, estimator=st.MiettinenNurminen),
    ),
    (
        "`ConditionalMLE`",
        "analyses",
        3000,
        exact_batches.trials,
        lambda events: exact_batches.analyse(*events),
    ),
    ("`Ordinal`", "rows", MILLION, subjects, ordinal),
    ("", "strata of 30 rows", 10_000, lambda k: subjects(30 * k, k), ordinal),
    (
        "`AdjustedRates`",
        "regions",
        3000,
        regions,
        partial(populations, model=st.AdjustedRates, standard="segi"),
    ),
    (
        "`SMR`",
        "regions",
        3000,
        regions,
        partial(populations, model=st.SMR, standard="total"),
    ),
    ("`split_follow_up`", "subjects", 100_000, rates.cohort, rates.split),
    ("`adverse_events`", "terms", 500, trial, adverse_events),
]


def cost(analyse, data):
    run = partial(analyse, data)
    return timed(run, 3)[0], peak_bytes(run)


def main():
    warnings.simplefilter("ignore", st.StratModelsWarning)
    print("| Call | Ten times the | From | Time | Memory |\n|---|---|---|---|---|")
    for call, grows, size, make, analyse in CASES:
        small, large = (cost(analyse, make(n)) for n in (size, 10 * size))
        seconds, memory = np.divide(large, small)
        print(f"| {call} | {grows} | {size:,} | {seconds:.1f}× | {memory:.1f}× |")


if __name__ == "__main__":
    main()
