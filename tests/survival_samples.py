"""Simulated trials with a time to an event."""

import numpy as np
import pandas as pd

import stratmodels as st


def trials(
    strata, sizes, ratio=1.0, risk=0.6, visits=None, late=False, copies=1, seed=0
):
    """`sizes` are each stratum's arms, and arm j has the hazard ratio `ratio` ** j.

    The middle stratum's controls have the event by time 1 with chance `risk`. Without
    `visits`, follow-up ends between 0.5 and 1.5.
    """
    rng, size = np.random.default_rng(seed), sum(sizes)
    n = copies * strata * size
    x = np.tile(np.repeat(np.arange(len(sizes)), sizes), copies * strata)
    s = np.tile(np.arange(strata).repeat(size), copies)
    hazard = -np.log1p(-risk) * 2 ** ((s + 0.5) / strata * 2 - 1) * ratio**x
    event = rng.exponential(1 / hazard)
    end = np.ones(n) if visits else rng.uniform(0.5, 1.5, n)
    time = np.minimum(event, end)
    if visits:
        time = np.ceil(time * visits)
    entry = rng.uniform(0, 1, n) * late
    return pd.DataFrame(
        {
            "trial": np.arange(copies).repeat(strata * size),
            "s": s,
            "x": x,
            "y": (event <= end).astype(int),
            "entry": entry,
            "time": entry + time,
        }
    )


def fit(data, formula="y ~ C(x) | s", ties="efron", **options):
    return st.LogRank.from_formula(formula, data, time="time", **options).fit(ties)
