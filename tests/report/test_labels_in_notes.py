"""A style's labels stand in the sentences of notes, and only where a name stood."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import stratmodels as st
from tests.report.layout import strings
from tests.report.test_reader_copy import word_text

pytestmark = pytest.mark.filterwarnings("ignore::stratmodels.StratModelsWarning")
MH = st.MantelHaenszel


def study(n=240):
    """Every name and every level that is text ends in an underscore."""
    rng, row = np.random.default_rng(0), np.arange(n)
    data = {
        "y_": rng.binomial(1, 0.3, n),
        "x_": np.where(row < 6, 1, rng.binomial(1, 0.4, n)),
        "site_": np.where(row < 6, "d_", rng.choice(["a_", "b_"], n)),
        "dose_": rng.choice(["lo_", "mid_", "hi_"], n),
        "sex_": rng.choice(["f_", "m_"], n),
        "age_": rng.integers(20, 70, n),
        "time_": rng.exponential(3, n),
        "set_": row // 4,
        "case_": (row % 4 == 0) * 1,
    }
    return pd.DataFrame(data)


DATA = study()
LABELS = {name: name[:-1].title() for name in DATA} | {
    (name, level): level[:-1].upper()
    for name in ("site_", "dose_", "sex_")
    for level in DATA[name].unique()
}
STYLE = st.Style(LABELS)
RAW = re.compile(r"\w*_|\b[ICQ]\(|\[T\.|np\.|tau2|chi2|True|[\ufdd0-\ufdd2]")


def fit(estimator, formula, **keywords):
    return estimator.from_formula(formula, DATA, **keywords).fit()


def flat(text):
    return " ".join(text.split())


CASES = {
    "2 strata ('D, F' and 'D, M')": lambda: fit(MH, "y_ ~ x_ | site_ + sex_"),
    "level of Dose is 'HI'": lambda: fit(MH, "y_ ~ C(dose_) | site_", by="sex_"),
    "values: Age has no value (NaN": lambda: fit(
        MH, "y_ ~ x_ | pd.cut(age_, [30, 50, 70])"
    ),
    "Clusters: 60 (Set)": lambda: fit(
        MH, "y_ ~ x_ | sex_", survey=st.Survey(weights="age_", clusters="set_")
    ),
    "Covariates: Dose, log(Age), X by Sex": lambda: fit(
        st.RegressionStandardized,
        "y_ ~ x_ | site_",
        covariates="C(dose_) + np.log(age_) + x_:sex_",
    ),
    "per 1,000 Time": lambda: fit(
        MH, "y_ ~ x_ | site_", person_time="time_", measure="ird"
    ),
    "For 'F' and 'M': With few strata, τ²": lambda: fit(
        st.RandomEffects, "y_ ~ x_ | site_", by="sex_"
    ),
    "Each level of Dose is": lambda: fit(st.ConditionalMLE, "case_ ~ C(dose_) | set_"),
    "are the values of Age": lambda: fit(st.Ordinal, "age_ ~ x_ | site_"),
    "at risk in 1 stratum ('D')": lambda: fit(
        st.LogRank, "y_ ~ x_ | site_", time="time_"
    ),
    "Age ≥ 45": lambda: st.screen(
        "y_ ~ {} | site_", DATA, ["C(dose_)", "I(age_>=45)", "sex_"]
    ),
}


@pytest.mark.parametrize("phrase", CASES)
def test_no_export_for_a_paper_shows_a_name_that_has_a_label(phrase):
    found = CASES[phrase]()
    summary = pickle.loads(pickle.dumps(found.summary(style=STYLE)))
    assert phrase in flat(word_text(summary))
    table = st.model_table({"Model": found}, style=STYLE)
    for text in (word_text(summary), word_text(table), summary.as_latex()):
        assert not RAW.findall(text)
    assert not RAW.findall(" ".join(strings(found.plot_forest(style=STYLE))))
    assert not re.search("[\ufdd0-\ufdd2]", f"{found.notes} {found.summary()}")


def test_a_name_that_is_also_a_word_is_replaced_only_as_a_name():
    data = DATA.rename(columns={"dose_": "level"})
    res = st.ConditionalMLE.from_formula("case_ ~ level | set_", data).fit()
    style = st.Style({"level": "Dose", "reference": "Other"})
    text = flat(res.summary().as_text(style=style))
    assert "Each level of Dose is compared with the reference alone" in text
    assert "Each level of level is" in " ".join(res.notes)


def test_notes_on_missing_values_have_labels():
    data = DATA.assign(x_=DATA["x_"].mask(DATA.index < 2), z_=DATA["x_"], w_=DATA["x_"])
    fits = st.screen("y_ ~ {}", data, ["w_", "z_", "case_", "x_"]).fits
    assert "X is missing in 2 rows" in word_text(fits["x_"].summary(style=STYLE))
    model = st.AdjustedRates.from_formula("y_ ~ x_ | sex_", data, person_time="time_")
    assert not RAW.findall(word_text(model.fit("total").summary(style=STYLE)))


def test_advice_keeps_the_names_that_the_analyst_must_type():
    text = flat(fit(st.Ordinal, "dose_ ~ x_").summary().as_text(style=STYLE))
    assert "The values of Dose have no order" in text
    assert "C(dose_, levels=[...])" in text


def test_a_group_does_not_take_the_label_of_a_column_with_its_name():
    data = DATA.assign(group=DATA["sex_"].map({"f_": "age_", "m_": "other"}))
    res = st.RandomEffects.from_formula("y_ ~ x_ | site_", data, by="group").fit()
    assert "For 'age_' and 'other'" in word_text(res.summary(style=STYLE))


def test_a_shared_note_does_not_lend_one_columns_labels_to_another():
    row = np.arange(len(DATA))
    data = DATA.assign(a=np.where(row % 2, "p", "q"), b=np.where(row % 3, "p", "q"))
    style = st.Style({("a", "p"): "Left", ("b", "p"): "Urban"})
    table = st.screen("y_ ~ {}", data, ["a", "b"])
    text = flat(word_text(table.summary(style=style)))
    assert text.count("The reference level of the exposure is 'p'") == 1
    data = DATA.assign(a=DATA["site_"], b=DATA["site_"])
    style = st.Style({("a", "d_"): "Left", ("b", "d_"): "Urban"})
    data.loc[:5, "x_"], data.loc[:5, "y_"] = [0, 1] * 3, [0, 1, 0, 1, 0, 0]
    table = st.screen("y_ ~ x_ | {}", data, ["a", "b"], estimator=st.InverseVariance)
    text = flat(word_text(table.summary(style=style)))
    assert re.search(r"For 'a': 0.5 was added .* \('Left'\).*'b': .*\('Urban'\)", text)


@pytest.mark.parametrize(
    ("term", "words"),
    [
        ("I(age_ >= 45)", "Age ≥ 45"),
        ("I(sex_ == 'zz')", "Sex = zz"),
        (
            "I((age_ > 30) & ((age_ <= 50) | (x_ != 1)))",
            "Age > 30 and (Age ≤ 50 or X ≠ 1)",
        ),
        ("I(age_ ** 2)", "Age squared"),
        ("np.log(time_)", "log(Time)"),
        ("bs(age_, df=3)", "Age (spline)"),
    ],
)
def test_a_regressions_terms_are_written_in_words(term, words):
    data = DATA.assign(sex_=DATA["sex_"].replace("f_", "zz"))
    table = st.model_table(
        {"Logit": smf.logit(f"y_ ~ case_ + {term}", data).fit(disp=0)},
        terms=["case_"],
        style=STYLE,
    )
    assert f"adjusted for {words}." in word_text(table)


def test_a_column_that_only_looks_like_a_spline_keeps_its_name():
    table = st.screen("y_ ~ {}", DATA.rename(columns={"x_": "bs(mg)"}), ["bs(mg)"])
    assert "bs(mg)" in word_text(table.summary())


def test_latex_leaves_out_advice_only_with_a_style():
    table = st.screen("y_ ~ {}", DATA, ["x_", "case_"])
    assert "adjust=" in table.summary().as_latex()
    assert "adjust=" in table.summary().as_latex(style=st.Style(notes="all"))
    text = table.summary(style=STYLE).as_latex()
    assert "not adjusted for the number of rows" in text and "adjust=" not in text


def test_a_meta_analysis_names_its_measure_its_method_and_its_arms():
    data = pd.DataFrame(
        {"trial": [*"aabbcc"], "mg": [1, 0] * 3, "dead": [9, 20, 12, 15, 30, 31]}
    ).assign(n=200)
    model = st.RandomEffects.from_formula("dead ~ mg | trial", data, trials="n")
    res = model.fit("reml", hartung_knapp=True)
    style = st.Style({"dead": "death", ("mg", 1): "Magnesium", ("mg", 0): "Control"})
    shown = flat(" ".join(strings(res.plot_forest(style=style))))
    assert "Odds ratio (95% CI)" in shown
    assert "(REML, Hartung-Knapp); Magnesium against Control; event: death;" in shown
    assert "Estimate\n(95% CI)" in strings(res.plot_forest(xlabel="Mortality"))


def test_a_table_of_models_names_intervals_that_are_not_walds():
    fits = {x.__name__: fit(x, "case_ ~ x_ | set_") for x in (MH, st.ConditionalMLE)}
    text = word_text(st.model_table(fits, style=STYLE))
    assert "Mantel-Haenszel, adjusted for Set.\n" in text
    assert "adjusted for Set; exact confidence intervals." in text


def test_a_figure_of_rates_says_what_they_are_adjusted_for():
    data = DATA.assign(year=1990 + DATA["set_"] % 3)
    for groups in ("year", "x_"):
        formula = f"y_ ~ {groups} | sex_"
        res = st.AdjustedRates.from_formula(formula, data, person_time="time_")
        (ax,) = res.fit("total").plot_rates(style=STYLE).axes
        assert "Adjusted for Sex;" in ax.get_xlabel()
