"""Published tables and their reference values.

A case's `source` starts with "R" if R gave the value, "R and own" if a step of ours was
added to R's work, "stored" if a program outside Debian gave it, or else "own".
"""

import json
from pathlib import Path

import numpy as np
import pytest

import stratmodels as st

_VALUES = json.loads(Path(__file__).with_name("values.json").read_text("utf-8"))
DATASETS = _VALUES["datasets"]
_MORE = json.loads(Path(__file__).with_name("more_values.json").read_text("utf-8"))

SOURCES = [
    case["source"] for cases in (_VALUES["cases"], *_MORE.values()) for case in cases
]


def more(method):
    """The cases under a key such as "smr: lower, upper", named by its first part."""
    (found,) = (cases for key, cases in _MORE.items() if key.split(":")[0] == method)
    return found


def tables(name):
    dataset = DATASETS[name]
    build = (
        st.Tables.from_rates if dataset["kind"] == "rates" else st.Tables.from_counts
    )
    return build(*np.transpose(dataset["rows"]), labels=dataset.get("labels"))


def cases(*estimators, datasets=DATASETS):
    """The cases of these estimators, as pytest parameters."""
    chosen = [
        case
        for case in _VALUES["cases"]
        if case["estimator"] in estimators and case["dataset"] in datasets
    ]
    assert chosen
    return [pytest.param(case, id=_name(case)) for case in chosen]


def _name(case):
    parts = [case[key] for key in ("estimator", "dataset", "measure", "get")]
    return "-".join(map(str, [*parts, *case["fit"].values(), *case["args"].values()]))


def check(case, given=None):
    """Fit the case, on `given` tables or else its own, and compare with its value."""
    given = tables(case["dataset"]) if given is None else given
    if case["estimator"] == "ExactUnconditional":
        given = given.collapse()
    model = getattr(st, case["estimator"])(given, measure=case["measure"])
    found = _get(model.fit(**case["fit"]), case["get"], case["args"])
    np.testing.assert_allclose(found, case["value"], rtol=case["rtol"], atol=1e-9)


def _get(res, get, args):
    if get == "interval":
        return [res.effect.iloc[0], *res.conf_int(scale="effect", **args).iloc[0]]
    if get == "tau2":
        return [res.tau2]
    run = res.test_association if "association" in get else res.test_homogeneity
    test = run(**args)
    if get.endswith("_pvalue"):
        return [test.pvalue]
    return [test.statistic, test.df, test.pvalue]
