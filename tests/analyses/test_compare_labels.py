"""Labels are data: no bracket, colon or quote in them may change what is compared."""

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from statsmodels.miscmodels.ordinal_model import OrderedModel

import stratmodels as st
from tests.samples import cohort

DATA = cohort(900).assign(band=lambda x: pd.qcut(x["age"], 3))
FIGURES = ["effect", "lower", "upper", "pvalue"]
PAIRS = [
    ("no drug", "the drug"),
    ("1) placebo", "2) drug"),
    ("(a", "(b"),
    ("a: none", "b: some"),
    ("a]:b[T.c", "b]:age"),
    ("a'", 'b"'),
    ("a[T.0]", "b[T.1]"),
    (pd.Interval(0, 1), pd.Interval(1, 2)),
]
pytestmark = pytest.mark.usefixtures("formula_engine")


def labelled(pair):
    return DATA.assign(arm=pd.Categorical.from_codes(DATA["a"], list(pair)))


def ours(formula, data, **options):
    return st.MantelHaenszel.from_formula(formula, data, **options).fit()


def logit(formula, data=DATA):
    return smf.logit(formula, data).fit(disp=0)


def figures(fit, term):
    return [*np.exp([fit.params[term], *fit.conf_int().loc[term]]), fit.pvalues[term]]


@pytest.mark.parametrize("pair", PAIRS, ids=str)
def test_a_label_changes_no_number_and_hides_no_product(pair):
    data = labelled(pair)
    res, plain = ours("y ~ arm | s", data), logit("y ~ arm + C(s)", data)
    frame = st.compare([res, plain, res.fit_glm()])
    assert frame["term"].tolist() == [f"arm[T.{pair[1]}]"] * 3
    expected = figures(logit("y ~ a + C(s)"), "a")
    np.testing.assert_allclose(frame[FIGURES].iloc[1:], [expected] * 2, rtol=1e-6)

    with pytest.warns(st.InferenceWarning, match="its row was converted"):
        turned = st.compare([ours("y ~ arm | s", data, reference=pair[1]), plain])
    assert turned["effect"].iloc[1] == pytest.approx(1 / expected[0])

    product = logit("y ~ arm * b + arm:age", data)
    with pytest.warns(st.InferenceWarning, match="also in the product"):
        st.compare([res, product])
    with pytest.raises(st.StratModelsError, match="also involves an exposure"):
        st.Interaction.from_results(product, "arm", "b")


@pytest.mark.parametrize("pair", PAIRS[1::3], ids=str)
def test_an_interaction_is_read_whatever_the_labels(pair):
    found = st.Interaction.from_results(
        logit("y ~ arm * b", labelled(pair)), "arm", "b"
    )
    expected = st.Interaction.from_results(logit("y ~ a * b"), "a", "b")
    np.testing.assert_allclose(found.conf_int(), expected.conf_int())
    assert "Interval" not in str(found.summary())


def test_bins_line_up():
    fit = logit("y ~ band + C(s)")
    frame = st.compare([ours("y ~ band | s", DATA), fit])
    terms = [f"band[T.{level}]" for level in DATA["band"].cat.categories[1:]]
    assert frame["term"].tolist() == terms * 2
    np.testing.assert_allclose(
        frame["effect"].iloc[2:], np.exp(fit.params.filter(like="band"))
    )
    own_name = fit.params.filter(like="band").index[0]
    for name in (own_name, terms[0]):
        assert st.compare([fit], terms=name)["term"].tolist() == terms[:1]


def test_a_column_whose_name_has_a_colon():
    data = DATA.assign(**{"a:b (x)": DATA["a"]})
    fits = [ours("y ~ Q('a:b (x)')", data), logit("y ~ Q('a:b (x)') + b", data)]
    assert st.compare(fits)["effect"].iloc[1] == pytest.approx(
        np.exp(logit("y ~ a + b").params["a"])
    )


@pytest.mark.parametrize("coding", ["Sum", "Helmert", "Poly"])
def test_any_coding_is_converted_by_its_matrix(coding):
    data = DATA.assign(signed=2 * DATA["a"] - 1)
    fits = [ours("y ~ signed", data), logit(f"y ~ C(signed, {coding})", data)]
    with pytest.warns(st.InferenceWarning, match="its row was converted"):
        frame = st.compare(fits)
    np.testing.assert_allclose(frame[FIGURES].iloc[1], figures(logit("y ~ a"), "a"))


def test_a_product_written_as_one_factor():
    with pytest.warns(st.InferenceWarning, match="also in the product"):
        st.compare([ours("y ~ a", DATA), logit("y ~ a + age + I(a * age)")])


def test_each_level_is_cautioned_about_its_own_product():
    with pytest.warns(st.InferenceWarning):
        frame = st.compare([logit("y ~ C(s) * age")], terms="s")
    assert len(frame) > 1
    for level, caution in zip(
        sorted(set(DATA["s"]))[1:], frame["caution"], strict=True
    ):
        assert f"product 'C(s)[T.{level}]:age'" in caution


def test_two_exposures_do_not_explain_their_product():
    fits = [st.screen("y ~ {}", DATA, ["a", "b"]), logit("y ~ a * b")]
    with pytest.warns(st.InferenceWarning, match="also in the product 'a:b'"):
        assert st.compare(fits)["caution"].iloc[2:].str.contains("product").all()


def test_matrices_without_a_formula():
    data = labelled(PAIRS[1])
    y, x = patsy.dmatrices("y ~ arm * age", data, return_type="dataframe")
    for exog in (x, pd.DataFrame(x.to_numpy(), columns=x.columns)):
        with pytest.warns(st.InferenceWarning, match="also in the product"):
            st.compare([ours("y ~ arm", data), sm.Logit(y, exog).fit(disp=0)])


def test_a_level_without_subjects():
    data = DATA.assign(arm=pd.Categorical(DATA["a"], [-1, 0, 1]))
    fit = smf.glm("y ~ arm", data, family=sm.families.Binomial()).fit()
    with pytest.warns(st.InferenceWarning):
        assert st.compare([fit])["caution"].str.contains("has no subjects").all()


def ordered(data, distr="logit"):
    model = OrderedModel.from_formula("grade ~ a + C(s)", data, distr=distr)
    return model.fit(method="bfgs", disp=False)


def test_an_ordered_model_gives_cumulative_odds_ratios():
    data = DATA.assign(grade=DATA["y"] + DATA["a"] * DATA["b"] + DATA.index % 2)
    measure, fit = "cumulative_odds_ratio", ordered(data)
    res = st.Ordinal.from_formula("grade ~ a | s", data, measure=measure).fit()
    frame = st.compare([res, fit])
    assert (
        frame[["term", "measure", "nobs"]].values.tolist() == [["a", measure, 900]] * 2
    )
    np.testing.assert_allclose(frame[FIGURES].iloc[1], figures(fit, "a"))
    assert frame["effect"].iloc[0] == pytest.approx(frame["effect"].iloc[1], rel=0.15)
    # Its thresholds are not effects.
    assert len(st.compare([fit])) == DATA["s"].nunique()
    with pytest.raises(st.StratModelsError, match="several levels"):
        st.Interaction.from_results(fit, "a", "b")
    with pytest.raises(st.StratModelsError, match="distr='logit'"):
        st.compare([ordered(data[:100], "probit")])
