"""500 adverse events in 10,000 subjects, against one batch and against 500 fits.

Run with ``python -m tests.benchmarks.adverse_events``.
"""

import numpy as np
import pandas as pd

import stratmodels as st
from tests.benchmarks.measure import report, timed

TERMS, SUBJECTS, SITES, EVENTS = 500, 10_000, 20, 50_000
FIGURES = ["effect", "lower", "upper", "pvalue"]


def trial():
    rng = np.random.default_rng(0)
    subjects = pd.DataFrame(
        {
            "id": [f"S{i:05}" for i in range(SUBJECTS)],
            "arm": rng.choice(["placebo", "drug"], SUBJECTS),
            "site": rng.integers(0, SITES, SUBJECTS),
        }
    )
    shares = 1 / np.arange(1, TERMS + 1)
    terms = rng.choice(TERMS, EVENTS, p=shares / shares.sum())
    events = pd.DataFrame(
        {
            "id": rng.choice(subjects["id"], EVENTS),
            "term": [f"term {i:03}" for i in terms],
        }
    )
    return subjects, events


def one_call(subjects, events):
    names = {"id": "id", "arm": "arm", "term": "term", "strata": "site"}
    return st.adverse_events(subjects, events, **names).to_frame()


def count_in_pandas(subjects, events):
    pairs = events.drop_duplicates().merge(subjects)
    had = pairs.groupby(["term", "arm", "site"]).size().unstack([1, 2], fill_value=0)
    had, n = had.sort_index(axis=1), subjects.groupby(["arm", "site"]).size()
    counts = had["drug"], n["drug"], had["placebo"], n["placebo"]
    return st.Tables.from_counts(*(x.to_numpy() for x in counts))


def batch(tables):
    return st.MiettinenNurminen(tables).fit().summary_frame()


def fit_each(subjects, events):
    frames = []
    for _, own in events.groupby("term"):
        data = subjects.assign(had=subjects["id"].isin(own["id"]))
        model = st.MiettinenNurminen.from_formula("had ~ arm | site", data)
        frames.append(model.fit().summary_frame())
    return pd.concat(frames)


def main():
    data = trial()
    tables = count_in_pandas(*data)
    ours, frame = timed(lambda: one_call(*data))
    peers = {
        "one batch of ready counts": timed(lambda: batch(tables)),
        "counting in pandas and one batch": timed(
            lambda: batch(count_in_pandas(*data))
        ),
        "a fit for each term": timed(lambda: fit_each(*data), repeats=1),
    }
    for peer, (theirs, expected) in peers.items():
        np.testing.assert_allclose(frame[FIGURES], expected[FIGURES], 1e-7, 1e-12)
        report(f"{TERMS} terms in {SUBJECTS:,} subjects", ours, peer, theirs)


if __name__ == "__main__":
    main()
