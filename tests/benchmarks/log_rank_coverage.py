"""The level of LogRank's default tests, and its intervals' misses without a caution.

Run ``python -m tests.benchmarks.log_rank_coverage [trials]``. Figures are percentages
of all trials.
"""

import sys

import numpy as np
import pandas as pd

import stratmodels as st
from stratmodels.errors import muted
from tests.survival_samples import trials

DESIGNS = {
    "20 pairs": {"strata": 20, "sizes": (1, 1)},
    "100 pairs": {"strata": 100, "sizes": (1, 1)},
    "40 sets of 4:1": {"strata": 40, "sizes": (4, 1)},
    "20 strata of 5:5": {"strata": 20, "sizes": (5, 5), "risk": 0.9},
    "10 strata of 15:5": {"strata": 10, "sizes": (15, 5)},
    "4 strata of 40:10": {"strata": 4, "sizes": (40, 10)},
    "2 strata of 45:5": {"strata": 2, "sizes": (45, 5), "risk": 0.8},
    "3 strata of 25:50, rare": {"strata": 3, "sizes": (25, 50), "risk": 0.08},
    "3 strata of 63:7, rare": {"strata": 3, "sizes": (63, 7), "risk": 0.08},
    "2 strata of 6:6": {"strata": 2, "sizes": (6, 6), "risk": 0.9},
    "3 strata of 30:20:10": {"strata": 3, "sizes": (30, 20, 10)},
    "4 strata of 30:15, late entry": {"strata": 4, "sizes": (30, 15), "late": True},
    "3 strata of 60:30, 12 visits": {"strata": 3, "sizes": (60, 30), "visits": 12},
    "3 strata of 60:60, 4 visits": {
        "strata": 3,
        "sizes": (60, 60),
        "visits": 4,
        "risk": 0.8,
    },
    "2 strata of 90:60, 2 visits": {
        "strata": 2,
        "sizes": (90, 60),
        "visits": 2,
        "risk": 0.8,
    },
    "150 pairs, 4 visits": {"strata": 150, "sizes": (1, 1), "visits": 4, "risk": 0.8},
    "50 strata of 3:3, 4 visits": {
        "strata": 50,
        "sizes": (3, 3),
        "visits": 4,
        "risk": 0.8,
    },
    "50 pairs, 2 visits": {"strata": 50, "sizes": (1, 1), "visits": 2, "risk": 0.8},
    "30:30, 1 visit": {"strata": 1, "sizes": (30, 30), "visits": 1, "risk": 0.9},
}


def simulate(design, ratio, copies, seed):
    data = trials(**design, ratio=ratio, copies=copies, seed=seed)
    entry, levels = "entry" if design.get("late") else None, len(design["sizes"]) - 1
    model = st.LogRank.from_formula(
        "y ~ C(x) | s", data, time="time", entry=entry, by="trial"
    )
    res, truth = model.fit(), np.tile(ratio ** np.arange(1.0, levels + 1), copies)
    tests = {"homog": res.test_homogeneity(), "prop": res.test_proportionality()}
    if ratio == 1:
        tests |= {"log-rank": res.test_association(), "trend": res.test_trend()}
    row = {name: (test.pvalue < 0.05).mean() for name, test in tests.items()}
    frames = {"efron": res.summary_frame()}
    if levels == 1:
        frames["score"] = res.summary_frame(method="score")
    frames["mantel-cox"] = model.fit("mantel-cox").summary_frame()
    if "visits" in design:
        frames["breslow"] = model.fit("breslow").summary_frame()
    for name, frame in frames.items():
        missed = (frame["lower"] > truth) | (frame["upper"] < truth)
        row[name] = (missed & (frame["caution"] == "")).mean()
        if name == "efron":
            row["all misses"] = missed.mean()
            row["cautioned"] = (frame["caution"] != "").mean()
    return row


def main(copies):
    cases = [(name, ratio) for name in DESIGNS for ratio in (1, 0.3, 2)]
    with muted():
        rows = {
            (name, ratio): simulate(DESIGNS[name], ratio, copies, seed)
            for seed, (name, ratio) in enumerate(cases)
        }
    table = 100 * pd.DataFrame.from_dict(rows, orient="index")
    print(table.round(1).to_string(na_rep=""))
    print("Highest:", table.max().round(1).to_dict())


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 4000)
