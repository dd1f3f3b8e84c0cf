"""A made-up trial, and the check that a table's rows equal a single fit."""

import numpy as np
import pandas as pd

FIGURES = ["effect", "lower", "upper", "pvalue"]


def subjects(size=600, arms=("placebo", "drug")):
    rng = np.random.default_rng(14)
    data = pd.DataFrame(
        {
            "id": np.arange(size),
            "arm": rng.choice(arms, size),
            "site": rng.choice(list("abc"), size),
            "sex": rng.choice(["F", "M"], size),
            "age": rng.integers(20, 80, size),
            "years": rng.uniform(1, 3, size),
            "w": rng.uniform(1, 5, size),
            "ward": rng.integers(0, 30, size),
        }
    )
    risk = 0.25 + 0.3 * ((data["arm"] != "placebo") & (data["sex"] == "F"))
    return data.assign(
        y=rng.binomial(1, risk),
        z=rng.binomial(1, 0.4, size),
        smoker=np.where(np.arange(size) < 40, np.nan, rng.binomial(1, 0.5, size)),
    )


def events(size=600):
    rng = np.random.default_rng(15)
    terms = rng.choice(["itch", "rash", "cough"], 500, p=[0.6, 0.3, 0.1])
    organs = np.where(terms == "cough", "Lung", "Skin")
    return pd.DataFrame({"id": rng.integers(0, size, 500), "term": terms, "o": organs})


def check_rows(rows, res, alpha=0.05):
    """The rows of `to_frame`, for levels whose order is that of `params`."""
    rows = rows.to_frame().T if isinstance(rows, pd.Series) else rows
    single = res.summary_frame(alpha)
    np.testing.assert_allclose(rows[FIGURES].astype(float), single[FIGURES], rtol=1e-7)
    np.testing.assert_allclose(rows["crude"].astype(float), res.crude.effect)
    assert list(rows["caution"] != "") == list(single["caution"] != "")


def words(printed):
    return " ".join(str(printed).split())
