"""Every estimator, with every method of its results, on each kind of data."""

import inspect
import pickle
import warnings

import numpy as np
import pytest

import stratmodels as st
from tests.samples import STRATIFIED, cohort

DATA = cohort(500, seed=2)
pytestmark = pytest.mark.filterwarnings(
    "ignore:The (weighted|log-binomial) GLM",
    "ignore:.*The ratio is under 1",
    "ignore:.*two ranges that meet",
    "ignore:.*trend_frame",
    "ignore:.*an odds ratio overstates",
)
SHAPES = {"one": ("a", None), "levels": ("C(dose)", None), "groups": ("a", "g")}
DERIVED = {"e_value": {"rare": False}, "number_needed": {}}
COUNTS_ONLY = (st.GartNam, st.ExactUnconditional)


def refusal(res, name, shape):
    """The words of the error that this call must give, or None if it must work."""
    if isinstance(res, st.InteractionResults):
        if not hasattr(st.InteractionResults, name):
            return "belongs to the results for one exposure"
        if shape == "groups" and name in ("fit_glm", "plot_interaction"):
            return "one group"
    if name == "test_modification" and shape != "groups":
        return "Pass by="
    if name.endswith("_fraction") and "difference" in res.model.measure:
        return "needs a ratio"
    measure, model = res.model.measure, res.model
    if name == "e_value":
        return "needs a ratio" if "difference" in measure else None
    if name == "number_needed" and "ratio" in measure:
        return "reciprocal of a difference"
    averaging = isinstance(model, (st.RandomEffects, st.WeightedAverage))
    if name == "population_attributable_fraction" and averaging:
        return "all strata share"
    unstratified = isinstance(model, st.ExactUnconditional)
    small = shape == "groups" and "rate" not in measure and not unstratified
    if name == "matched_frame" and not small:
        return "strata of up to"
    if name == "standardized_frame" and res.model.measure == "odds_ratio":
        return "no standardized risks"
    if name in ("plot_labbe", "plot_pvalue_function") and shape != "one":
        return "Pass comparison="
    separate = shape == "groups" or (
        shape == "levels" and isinstance(res.model, st.Standardized)
    )
    return "separate comparisons" if name == "fit_glm" and separate else None


def derive(res, name):
    """A figure made from the limits, which passes their cautions on."""
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always", st.StratModelsWarning)
        value = getattr(res, name)(**DERIVED[name])
    said = " ".join(str(x.message) for x in seen)
    for caution in res.summary_frame()["caution"]:
        assert caution in said
    return value


def check_works(res, name):
    value = getattr(res, name)
    if name in ("t_test", "wald_test"):
        value = value(np.eye(len(res.params))[:1])
    elif name in DERIVED:
        value = derive(res, name)
    elif inspect.ismethod(value):
        value = value()
    assert value is not None and repr(value)
    if isinstance(value, st.Summary):
        assert max(map(len, value.as_text().splitlines())) <= 80
        assert value.as_html() and value.as_latex() and value.as_csv()


def check_compares_and_pickles(res):
    assert len(st.compare([res])) == len(res.params)
    assert repr(pickle.loads(pickle.dumps(res))) == repr(res)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("estimator", "measure"),
    [
        (estimator, measure)
        for estimator in [*STRATIFIED, st.ExactUnconditional, st.Interaction]
        for measure in sorted({*estimator._measures, "irr"})
    ],
)
def test_each_combination_works_or_gives_a_clear_error(estimator, measure, shape):
    exposure, by = SHAPES[shape]
    exposure += " * b" * (estimator is st.Interaction)
    formula = f"y ~ {exposure}" + " | s" * (estimator is not st.ExactUnconditional)
    time = "t" if measure.startswith("i") else None
    options = {"measure": measure, "by": by, "person_time": time}
    words = "needs two levels" if "C(dose) *" in formula else None
    if words := "person-time" if time and estimator in COUNTS_ONLY else words:
        with pytest.raises(st.StratModelsError, match=words):
            estimator.from_formula(formula, DATA, **options)
        return
    res = estimator.from_formula(formula, DATA, **options).fit()
    for name in sorted({*dir(type(res)), *dir(st.Results)}):
        if name.startswith("_"):
            continue
        if words := refusal(res, name, shape):
            with pytest.raises(st.StratModelsError, match=words):
                getattr(res, name)()
            continue
        check_works(res, name)
    for method in res._estimates.methods:
        assert res.summary_frame(method=method).iloc[:3, :4].notna().all(axis=None)
    check_compares_and_pickles(res)


def test_public_names_have_examples():
    for name in st.__all__:
        owner = getattr(st, name)
        members = [owner] if name != "datasets" else []
        members += [
            member
            for key, member in inspect.getmembers(owner, inspect.isroutine)
            if not key.startswith("_")
            and getattr(member, "__module__", None) is not None
            and member.__module__.startswith("stratmodels")
            and (name != "datasets" or key in st.datasets.__all__)
        ]
        for member in members:
            assert ">>>" in (member.__doc__ or ""), member


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("measure", ["cumulative_odds_ratio", "win_odds"])
def test_each_ordinal_combination_works_or_gives_a_clear_error(measure, shape):
    exposure, by = SHAPES[shape]
    data = DATA.assign(grade=DATA["y"] + DATA["b"])
    formula = f"grade ~ {exposure} | s"
    res = st.Ordinal.from_formula(formula, data, measure=measure, by=by).fit()
    for name in dir(type(res)):
        if name == "test_modification" and by is None:
            with pytest.raises(st.StratModelsError, match="Pass by="):
                res.test_modification()
        elif not name.startswith("_"):
            check_works(res, name)
    assert res.summary_frame().iloc[:, :4].notna().all(axis=None)
    check_compares_and_pickles(res)


@pytest.mark.parametrize("estimator", [st.MantelHaenszel, st.Interaction, st.Ordinal])
def test_a_stratifier_can_be_the_groups_as_advised(estimator):
    formula = "y ~ a * b | s" if estimator is st.Interaction else "y ~ a | s"
    with pytest.raises(st.StratModelsError, match="may be a stratifier too"):
        estimator.from_formula(formula, DATA).fit().test_modification()
    res = estimator.from_formula(formula, DATA, by="s").fit()
    assert np.nanmax(res.test_modification().df) == 2
