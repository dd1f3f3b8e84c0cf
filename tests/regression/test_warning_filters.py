"""The warning filters belong to the user, and all threads share them."""

import ast
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import statsmodels.api  # noqa: F401 (importing it adds filters of its own)

import stratmodels as st
from stratmodels.errors import muted, warn_about_data
from tests.samples import STRATIFIED

CHANGERS = {"catch_warnings", "simplefilter", "filterwarnings", "resetwarnings"}


def test_no_module_touches_the_filters():
    for path in Path(st.__file__).parent.rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        names = {getattr(x, key, "") for x in nodes for key in ("attr", "id")}
        assert not names & CHANGERS, path


@pytest.mark.parametrize("crude", [False, True])
def test_statsmodels_has_nothing_to_mute_and_mutes_nothing(crude, monkeypatch):
    """A crude GLM is saturated, which statsmodels' own fit takes for separation."""
    fits = []
    for name in ("oc_mi", "british_doctors"):
        tables = st.datasets.tables(name)
        measures = ("irr", "ird") if tables.kind == "rates" else ("or", "rr", "rd")
        fits += [
            estimator(tables.collapse() if crude else tables, measure).fit()
            for estimator in STRATIFIED
            for measure in measures
            if measure in estimator._measures
        ]
    actions = []
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        for name in ("simplefilter", "filterwarnings"):
            monkeypatch.setattr(warnings, name, lambda x, *a, **k: actions.append(x))
        for fit in fits:
            fit.cross_check()
        monkeypatch.undo()
    assert not seen and "ignore" not in actions


def test_a_pool_of_cross_checks_leaves_our_warnings_on():
    data = st.datasets.load("oswego")

    def fit(data):
        return st.MantelHaenszel.from_formula("ill ~ cakes | sex", data).fit()

    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda _: fit(data).cross_check(), range(24)))
        fit(data.assign(sex=data["sex"].mask(data.index < 30)))
    assert [x.category for x in seen] == [st.DataWarning]


def test_muting_holds_on_its_own_thread_alone():
    with pytest.warns(st.DataWarning) as seen:
        with muted(), ThreadPoolExecutor(1) as pool:
            warn_about_data("held back")
            pool.submit(warn_about_data, "from another thread").result()
        warn_about_data("afterwards")
    assert [str(x.message) for x in seen] == ["from another thread", "afterwards"]
