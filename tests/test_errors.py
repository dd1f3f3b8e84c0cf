"""Bad input gets an error that names the cause."""

import io
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies

import stratmodels as st
from tests.samples import doses, migraine

DATA = migraine().assign(n=2, t=1.5)
LABELLED = pd.DataFrame([[30, 70], [10, 90]], ["drug", "usual"], ["dead", "alive"])


def refused(pattern):
    return pytest.raises(st.StratModelsError, match=pattern)


def changed(column, value):
    data = DATA.astype({column: object if isinstance(value, str) else float})
    data.loc[0, column] = value
    return data


@pytest.mark.parametrize(
    ("formula", "pattern"),
    [
        ("y x", "exactly one '~'"),
        ("y ~ x ~ s", "exactly one '~'"),
        ("~ x | s", "empty outcome"),
        ("y ~ | s", "empty exposure"),
        ("y ~ x |", "empty stratum"),
        ("y ~ x | s | n", "more than one '|'"),
        ("y ~ x + s", "confounders go after"),
        ("y ~ x * s", "need Interaction"),
        ("y ~ C(x | s", r"lacks a closing \)"),
        ("y ~ x) | s", "closes nothing"),
        ("y ~ 1 | s", "st.AdjustedRates or st.SMR"),
        ("y ~ x | 1", "uses no column"),
        ("y ~ x | s - 1", "operator"),
        ("y ~ x | nothing(s)", "cannot be evaluated"),
        ("y ~ x | I(t.mean())", "one value for each row"),
        ("y ~ x | " + "s + " * 600 + "s", "limit is 2,000"),
        ("y ~ x | " + "(" * 30 + "s" + ")" * 30, "more than 20 deep"),
        ("y ~ y | s", "'y' is on both sides"),
        ("y ~ x | x", "'x' is used twice"),
        ("y ~ x | ss", "no column 'ss'.*Did you mean 's'"),
        (None, "formula must be text"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_formulas(formula, pattern):
    with refused(pattern):
        st.MantelHaenszel.from_formula(formula, DATA)


PIECES = [*"yxs~|+*:-()[]{}'\"\\#,.= 01\n\t\0é", "C(", "I(", "Q(", "lambda", "y ~ x | "]


@settings(max_examples=600)
@given(
    strategies.sampled_from(["", "y ~ ", "y ~ x | "]),
    strategies.lists(strategies.sampled_from(PIECES), max_size=12).map("".join)
    | strategies.text(max_size=30),
)
@pytest.mark.filterwarnings("ignore::stratmodels.StratModelsWarning")
def test_any_string_gives_a_model_or_our_error(start, rest):
    try:
        model = st.MantelHaenszel.from_formula(start + rest, DATA)
    except st.StratModelsError as error:
        assert str(error)
    else:
        assert model.tables.nobs > 0


@pytest.mark.parametrize(
    ("data", "options", "pattern"),
    [
        (changed("y", 9), {}, r"two values.*0.0 \(66 rows\).*9.0 \(1 row\)"),
        (changed("y", -99), {"event": 1}, r"two values.*-99"),
        (changed("y", "unknown"), {}, r"'unknown' \(1 row\)"),
        (DATA.assign(y=DATA["y"] + 1), {}, r"1 \(66 rows\), 2 \(40 rows\).*event="),
        (DATA, {"event": "sick"}, "event='sick' is not a value of y"),
        (DATA, {"reference": 3}, "reference=3 is not a level of x"),
        (DATA.assign(x=1), {}, "x has only one level"),
        (DATA.assign(x=np.arange(106.0)), {}, r"C\(x\).*pd.cut"),
        (DATA.assign(s=np.arange(106.0)), {}, "None of the 106 strata.*pd.cut"),
        (changed("x", np.inf), {}, "x holds an infinite value"),
        (DATA.assign(s=np.where(DATA["y"], 1, np.inf)), {}, "s holds an infinite"),
        (changed("n", -1), {"freq_weights": "n"}, "'n' holds -1, which is negative"),
        (changed("n", 1.5), {"freq_weights": "n"}, "1.5, which is fractional"),
        (changed("n", np.inf), {"freq_weights": "n"}, "'n' holds an infinite"),
        (
            changed("n", "52,407"),
            {"freq_weights": "n"},
            "'n' holds '52,407'.*thousands=",
        ),
        (changed("t", "1,5"), {"person_time": "t"}, "'t' holds '1,5'.*decimal="),
        (changed("t", -2), {"person_time": "t"}, "'t' holds -2, which is negative"),
        (DATA.assign(t=1 - DATA["y"]), {"person_time": "t"}, "zero person-time"),
        (changed("y", 3), {"trials": "n"}, "y exceeds n in 1 row, as in 3 out of 2"),
        (DATA.assign(n=0), {"freq_weights": "n"}, "Every row has weight 0"),
        (DATA.assign(y=np.nan), {}, "No row is complete"),
        (DATA.assign(s=None), {}, "No row is complete: s is missing"),
        (DATA.assign(x=np.where(DATA["x"], "AA", "aa")), {}, r"letter case.*C\(x\)"),
        (pd.concat([DATA, DATA]), {"subset": DATA.index}, "index repeats them"),
        (DATA, {"trials": "n", "person_time": "t"}, "different forms of data"),
        (DATA, {"freq_weights": "N"}, "Did you mean 'n'"),
        (DATA, {"freq_weights": [1, 2]}, "one value per row"),
        (DATA, {"by": "x"}, "used twice"),
        (DATA, {"missing": "ignore"}, "missing='ignore'.*'drop', 'raise'"),
        (DATA, {"measure": "hr"}, "measure='hr' is not available"),
        (DATA, {"measure": "irr"}, "needs person-time"),
        (DATA, {"measure": "or", "person_time": "t"}, "the data are person-time"),
        (DATA, {"subset": DATA["y"] > 5}, "subset leaves no rows"),
        (DATA, {"subset": DATA["y"]}, "pass booleans"),
        (DATA.head(0), {}, "the frame is empty"),
        (pd.concat([DATA, DATA["x"]], axis=1), {}, "duplicate columns named 'x'"),
        ("trial.csv", {}, "Read the file first"),
        ({"y": [1], "x": [1, 0], "s": [1]}, {}, "same length"),
        (
            pd.read_csv(io.StringIO(DATA.to_csv(sep=";"))),
            {},
            "wrong separator.*sep=';'",
        ),
        (pd.read_csv(io.StringIO("Trial,,,,,\n" + DATA.to_csv())), {}, "title row"),
        (pd.read_csv(io.StringIO("Trial\n" + DATA.to_csv())), {}, "title row"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_data(data, options, pattern):
    with refused(pattern):
        st.MantelHaenszel.from_formula("y ~ x | s", data, **options)


@pytest.mark.parametrize(
    ("build", "arguments", "pattern"),
    [
        ("from_counts", ([1, -1], 5, [1, 1], 5), "-1 in stratum '1'.*negative"),
        ("from_counts", (1.5, 5, 1, 5), "1.5.*fractional"),
        ("from_counts", (np.nan, 5, 1, 5), "missing"),
        ("from_counts", (6, 5, 1, 5), "6 but n_exposed is 5"),
        ("from_counts", ([1, 2], [5] * 3, [1, 2], 5), "same shape"),
        ("from_counts", ([1, 2], 5, [1, 2], 5, ["a"]), "labels has length 1"),
        ("from_counts", ([1, 2], 5, [1, 2], 5, ["a", "a"]), "labels repeats 'a'"),
        (
            "from_counts",
            (pd.Series([1], ["a"]), 5, pd.Series([1], ["b"]), 5),
            "indexes",
        ),
        ("from_rates", (1, 0, 1, 5), "zero person-time"),
        ("from_array", ([LABELLED, LABELLED.iloc[:, ::-1]],), "'alive' and 'dead'"),
        ("from_array", (np.ones((2, 3)),), "2x3"),
        ("from_array", (np.ones((3, 2, 2)),), "strata seem to come first"),
        ("from_array", (pd.crosstab(DATA["x"], DATA["y"]),), "read in reverse"),
    ],
)
def test_arrays(build, arguments, pattern):
    with refused(pattern):
        getattr(st.Tables, build)(*arguments)


TABLES = st.datasets.tables("migraine")
RES = st.MantelHaenszel(TABLES).fit()
RISK = st.MiettinenNurminen(TABLES).fit()
DOSE = st.MantelHaenszel.from_formula("y ~ C(dose) | s", doses(), trials="n").fit()


@pytest.mark.parametrize(
    ("call", "pattern"),
    [
        (lambda: st.MantelHaenszel(DATA), "takes Tables, not DataFrame"),
        (lambda: st.GartNam(TABLES, "or"), "not available for GartNam"),
        (lambda: st.GartNam(st.datasets.tables("trigeminal")), "person-time"),
        (lambda: st.MantelHaenszel(TABLES).fit("sato"), "'sato'.*odds ratio.*'rgb'"),
        (lambda: st.InverseVariance(TABLES).fit("half"), "zero_cells='half'"),
        (lambda: st.RandomEffects(TABLES).fit("ml"), "method='ml'"),
        (lambda: st.RandomEffects(TABLES).fit(hartung_knapp="no"), "True or False"),
        (lambda: st.WeightedAverage(TABLES).fit([1, 2]), "mapping.*not list"),
        (lambda: st.Standardized(TABLES).fit(ddof=2), "ddof=2"),
        (lambda: st.Standardized(TABLES, "or").fit("total"), "for an odds ratio"),
        (lambda: RES.conf_int(method="exact"), "'wald', 'test-based'"),
        (lambda: RES.conf_int(scale="log"), "scale='log'"),
        (lambda: RES.summary_frame(adjust="tukey"), "adjust='tukey'"),
        (lambda: RES.test_association("score"), "method='score'"),
        (lambda: RES.test_association(alternative="up"), "alternative='up'"),
        (lambda: RES.test_association(value=2), "needs a Wald, score or exact test"),
        (lambda: RES.test_association("exact", correction=True), "method='cmh'"),
        (lambda: RISK.test_association("exact", value=0.1), "score or exact test"),
        (lambda: RISK.test_association(value=10), "between -1 and 1"),
        (lambda: RES.test_association("exact", value=0), "above 0"),
        (lambda: RES.test_homogeneity("score"), "homogeneity of odds ratios"),
        (lambda: RES.test_homogeneity(zero_cells="drop"), "needs no correction"),
        (lambda: RES.test_homogeneity("zelen", draws=1), "draws=1"),
        (lambda: RES.test_modification(), "Pass by="),
        (lambda: DOSE.test_trend([1, 2]), "each of the 3 levels"),
        (lambda: DOSE.test_trend([1, 1, 1]), "not the same one"),
        (lambda: DOSE.test_trend({0: 0, 1: 1}), "each of the 3 levels"),
        (lambda: RISK.prevented_fraction(), "needs a ratio"),
        (lambda: RISK.summary(prevented_fraction=True), "needs a ratio"),
        (lambda: st.datasets.load("ocmi"), "Did you mean 'oc_mi'"),
        (lambda: st.compare([RES.model]), r"Call .fit\(\)"),
        (lambda: st.compare(RES), "list or a dict"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_options(call, pattern):
    with refused(pattern):
        call()


@pytest.mark.parametrize("alpha", [0, 1, 95, -0.05, np.nan, "0.05", None])
@pytest.mark.parametrize(
    "name", ["conf_int", "summary", "summary_frame", "strata_frame"]
)
def test_alpha(name, alpha):
    with refused("alpha=.*between 0 and 1"):
        getattr(RES, name)(alpha)


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with refused("pip install matplotlib"):
        RES.plot_forest()
    monkeypatch.undo()


@pytest.mark.parametrize(
    ("keyword", "pattern"),
    [
        ("weights", r"freq_weights=.*survey=st.Survey\(weights="),
        ("exposure", "person_time="),
        ("offset", "not its logarithm.*person_time="),
        ("groups", r"after '\|'.*by=.*clusters="),
        ("trial", "Did you mean trials="),
    ],
)
def test_keywords_of_statsmodels(keyword, pattern):
    with refused(pattern):
        st.Tables.from_formula("y ~ x", DATA, **{keyword: "n"})


@pytest.mark.parametrize(
    ("stray", "pattern"),
    [("#DIV/0!", "'#DIV/0!'.*na_values="), ("1,5", "decimal="), ("7", "astype")],
)
def test_a_term_on_numbers_read_as_text_names_the_value(stray, pattern):
    data = DATA.assign(age=[stray, *map(str, range(105))])
    with refused(pattern):
        st.Tables.from_formula("y ~ x | pd.cut(age, [0, 50, 200])", data)


def test_weights_in_the_wrong_place_are_shown_the_right_one():
    tables = st.datasets.tables("migraine")
    with pytest.raises(st.StratModelsError, match="The model has no.*freq_weights"):
        st.MantelHaenszel(tables, weights="n")
    with pytest.raises(st.StratModelsError, match="standard="):
        st.Standardized(tables).fit(weights={"female": 1, "male": 1})


def test_a_dict_of_columns_is_no_dict_of_tables():
    with pytest.raises(st.StratModelsError, match="2x2 table for each stratum"):
        st.Tables.from_array({"ill": [16, 5], "well": [11, 20]})


def test_keywords_of_another_estimator_name_it():
    data = st.datasets.load("veteran")
    with refused("RegressionStandardized.from_formula"):
        st.MantelHaenszel.from_formula("status ~ trt", data, covariates="prior")
    with refused("estimator=st.LogRank"):
        st.subgroups("status ~ trt", data, ["celltype"], time="time")
    tables = st.datasets.tables("migraine")
    with refused("no argument by=.*from_formula"):
        st.RandomEffects(tables, by="sex")
    with refused(r"It takes tables, measure\.$"):
        st.RandomEffects(tables, colour="red")
