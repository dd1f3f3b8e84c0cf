"""What every class of results promises. A new class joins by adding a fit to FITS."""

import inspect
import pickle
import re

import numpy as np
import pandas as pd
import pytest

import stratmodels as st


def subjects(size=1500):
    rng = np.random.default_rng(5)
    data = pd.DataFrame(
        {
            "age": rng.choice(["0-44", "45-64", "65+"], size),
            "sex": rng.choice(["f", "m"], size),
            "x": rng.integers(0, 2, size),
            "z": rng.integers(0, 2, size),
            "years": rng.uniform(1, 4, size),
        }
    )
    data["y"] = rng.binomial(1, 0.1 + 0.1 * data["x"] + 0.15 * data["z"])
    return data.assign(grade=rng.integers(0, 3, size) + data["y"])


DATA = subjects()
RATES = {"formula": "y ~ sex | age", "data": DATA, "person_time": "years"}
FITS = {
    st.Results: lambda: st.MantelHaenszel.from_formula("y ~ x | age", DATA).fit(),
    st.RandomEffectsResults: lambda: st.RandomEffects.from_formula(
        "y ~ x | age", DATA, measure="rd"
    ).fit(),
    st.StandardizedResults: lambda: st.Standardized.from_formula(
        "y ~ x | age", DATA, by="sex"
    ).fit(),
    st.InteractionResults: lambda: st.Interaction.from_formula(
        "y ~ x * z | age", DATA
    ).fit(),
    st.RegressionStandardizedResults: lambda: st.RegressionStandardized.from_formula(
        "y ~ x | age", DATA, covariates="years + sex + x:years"
    ).fit(),
    st.OrdinalResults: lambda: st.Ordinal.from_formula("grade ~ x | age", DATA).fit(),
    st.LogRankResults: lambda: st.LogRank.from_formula(
        "y ~ x | age", DATA, time="years"
    ).fit(),
    st.AdjustedRatesResults: lambda: st.AdjustedRates.from_formula(**RATES).fit("segi"),
    st.SMRResults: lambda: st.SMR.from_formula(**RATES).fit("total"),
    st.PooledResults: lambda: st.pool(
        st.MantelHaenszel.from_formula(
            "y ~ x | age", DATA.assign(x=DATA["x"].mask(DATA.index % 9 == i, DATA["z"]))
        ).fit()
        for i in range(5)
    ),
}


@pytest.fixture(params=FITS, ids=lambda kind: kind.__name__, scope="module")
def res(request):
    found = FITS[request.param]()
    assert type(found) is request.param
    return found


def texts(figure):
    return [text.get_text() for ax in figure.axes for text in ax.texts]


def test_every_public_class_of_results_is_held_to_it():
    public = {getattr(st, name) for name in st.__all__ if name.endswith("Results")}
    assert public - {st.BaseResults} == set(FITS)
    assert all(issubclass(kind, st.BaseResults) for kind in FITS)


def test_the_statsmodels_names_agree_with_one_another(res):
    index = res.params.index
    for name in ("effect", "bse", "tvalues", "pvalues"):
        assert getattr(res, name).index.equals(index)
    np.testing.assert_allclose(np.diag(res.cov_params()), res.bse**2)
    assert (res.conf_int()[0] < res.params).all()
    assert (res.conf_int()[1] > res.params).all()
    assert res.nobs > 0 and np.all(res.df_resid > 0)
    assert all(type(note) is str for note in res.notes)


def test_contrasts_take_statsmodels_argument(res):
    first = np.eye(len(res.params))[:1]
    wald = (res.params.iloc[0] / res.bse.iloc[0]) ** 2
    assert res.t_test(r_matrix=first).statistic == pytest.approx(wald)
    assert res.wald_test(r_matrix=first).statistic == pytest.approx(wald)
    for given in ({}, {"text": first, "r_matrix": first}):
        with pytest.raises(st.StratModelsError, match="contrasts once"):
            res.t_test(**given)


def test_the_frame_has_the_interval_a_reason_and_a_caution(res):
    frame = res.summary_frame(0.1)
    limits = res.conf_int(0.1, scale="effect")
    np.testing.assert_allclose(frame[["lower", "upper"]], limits)
    assert all(type(x) is str for x in [*frame["reason"], *frame["caution"]])
    assert ((frame["reason"] != "") == frame["lower"].isna()).all()


def test_summaries_take_the_same_arguments(res):
    shared = set(inspect.signature(st.BaseResults.summary).parameters) - {"self"}
    assert shared <= set(inspect.signature(res.summary).parameters)
    summary = res.summary(0.1, method=None, max_rows=None, title="Table 2")
    assert summary.as_text().splitlines()[0].strip() == "Table 2"
    cells = np.concatenate([x.to_numpy(dtype=object).ravel() for x in summary.tables])
    assert any(x == pytest.approx(res.effect.iloc[-1]) for x in cells)
    for wrong in ({"method": "guess"}, {"max_rows": 0}, {"title": 2}):
        with pytest.raises(st.StratModelsError, match=next(iter(wrong))):
            res.summary(**wrong)


def test_a_style_reaches_every_name_and_number_of_a_summary(res):
    labels = {name: f"<{name.upper()}>" for name in DATA} | {("sex", "f"): "Women"}
    style = st.Style(labels, digits=5, pvalue_digits=1, notes="none")
    summary = res.summary(style=style)
    cells = [
        x.strip()
        for line in summary.as_markdown().splitlines()
        for x in line.split("|")
    ]
    text = " ".join(cells)
    assert not re.findall(r"(?<![\w-])(?:x|y|sex|age|grade|f)(?![\w-])", text)
    estimates = [cell.partition(" (")[0] for cell in cells]
    assert f"{res.effect.iloc[-1]:,.5f}" in estimates and "Notes" not in text
    assert not re.findall(r"\de-\d|[Ll]imits", text)
    for export in ("as_text", "as_markdown", "as_html", "as_latex", "as_csv"):
        later = getattr(res.summary(), export)(style=style)
        assert later == getattr(pickle.loads(pickle.dumps(summary)), export)()
    for frame, plain in zip(summary.tables, res.summary().tables, strict=True):
        pd.testing.assert_frame_equal(frame, plain)
    with pytest.raises(st.StratModelsError, match="must be a Style"):
        res.summary(style={"digits": 2})


def test_the_results_and_their_frame_draw_a_forest(res):
    for figure in (res.plot_forest(0.1), st.plot_forest(res.summary_frame(0.1))):
        assert any("90%" in text for text in texts(figure))


def test_results_pickle_and_can_be_compared(res):
    again = pickle.loads(pickle.dumps(res))
    pd.testing.assert_frame_equal(again.summary_frame(), res.summary_frame())
    np.testing.assert_allclose(st.compare([res])["effect"], res.effect)


def test_an_interactions_differences_are_named_and_not_drawn_as_ratios():
    frame = FITS[st.InteractionResults]().summary_frame()
    figure = st.plot_forest(frame)
    assert figure.axes[0].get_xscale() == "log"
    assert "RERI, not drawn" in " ".join(texts(figure))
    assert st.plot_forest(frame.loc[["RERI", "AP"]]).axes[0].get_xscale() == "linear"


def test_a_missing_rate_or_ratio_has_a_reason_and_no_caution():
    data = {"town": list("aab"), "age": ["0-44", "45+", "0-44"], "y": [30, 40, 0]}
    model = st.AdjustedRates.from_formula("y ~ town | age", data, trials=[900] * 3)
    with pytest.warns(st.DataWarning, match="no rate"):
        rates = model.fit("segi").summary_frame()
    model = st.SMR.from_formula("y ~ town", data, expected=[30, 30, 0])
    with pytest.warns(st.DataWarning, match="No events are expected"):
        ratios = model.fit().summary_frame()
    for frame in (rates, ratios):
        assert (frame["reason"] != "").tolist() == [False, True]
        assert frame["caution"].tolist() == ["", ""]


def test_warnings_say_whether_they_are_about_the_data_or_the_method():
    with pytest.warns(st.DataWarning, match="missing"):
        st.Tables.from_formula("y ~ x", DATA.assign(y=DATA["y"].where(DATA["z"] == 1)))
    with pytest.warns(st.InferenceWarning, match="case-control"):
        st.GartNam(st.datasets.tables("esoph"))


@pytest.mark.parametrize("measure", ["cumulative_odds_ratio", "win_odds"])
def test_tables_of_analyses_take_an_ordered_outcome(measure):
    def single(formula, **keywords):
        return st.Ordinal.from_formula(formula, DATA, measure=measure, **keywords).fit()

    options = {"estimator": st.Ordinal, "measure": measure}
    table = st.subgroups("grade ~ x | age", DATA, ["sex"], **options)
    rows, own = table.summary_frame().loc["sex"], single("grade ~ x | age", by="sex")
    np.testing.assert_allclose(rows[["lower", "upper"]], own.conf_int(scale="effect"))
    assert rows["interaction_pvalue"].iloc[0] == own.test_modification().pvalue
    assert rows["n_exposed"].tolist() == DATA.groupby("sex")["x"].sum().tolist()
    assert f"{DATA['x'].sum()}" in table.summary().as_text()
    assert f"{DATA['x'].sum()}" in texts(table.plot_forest())
    row = st.screen("grade ~ x | sex + {}", DATA, ["age"], **options).to_frame().iloc[0]
    for column, strata in (
        ("effect", "| sex + age"),
        ("without", "| sex"),
        ("crude", ""),
    ):
        assert row[column] == pytest.approx(
            single(f"grade ~ x {strata}").effect.iloc[0]
        )


def test_an_endless_ordinal_ratio_keeps_a_p_value():
    data = {"x": [0] * 6 + [1] * 6, "grade": [1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 4]}
    row = st.screen("grade ~ {}", data, ["x"], estimator=st.Ordinal).to_frame().iloc[0]
    test = st.Ordinal.from_formula("grade ~ x", data).fit().test_association()
    assert row["effect"] == np.inf and row["pvalue"] == pytest.approx(test.pvalue)


def two_groups(estimator, outcome="y", **options):
    formula = f"{outcome} ~ x | sex"
    return lambda data: estimator.from_formula(formula, data, **options).fit()


def one_population(estimator, standard):
    def fit(data):
        model = estimator.from_formula("y ~ 1 | sex", data, person_time="years")
        return model.fit(standard)

    return fit


SINGLE_ESTIMATES = {
    "stratified": two_groups(st.MantelHaenszel),
    "ordinal": two_groups(st.Ordinal, "grade"),
    "log-rank": two_groups(st.LogRank, time="years"),
    "regression": two_groups(st.RegressionStandardized),
    "rate": one_population(st.AdjustedRates, {"f": 1, "m": 1}),
    "SMR": one_population(st.SMR, {"f": 0.1, "m": 0.1}),
}


@pytest.mark.filterwarnings("ignore::stratmodels.StratModelsWarning")
@pytest.mark.parametrize("name", SINGLE_ESTIMATES)
def test_a_printed_interval_says_if_it_has_a_caution(name):
    fit = SINGLE_ESTIMATES[name]
    assert "95% CI" in repr(fit(DATA)) and "caution" not in repr(fit(DATA))
    stacked = pd.concat(DATA.assign(_Imputation_=i) for i in range(1, 6))
    assert repr(fit(stacked)).endswith("; has a caution, see summary()>")


def test_a_printed_pooled_interval_says_if_it_has_a_caution():
    copies = [st.Tables.from_counts(a, 20, 1, 200) for a in (1, 2, 1, 2, 1)]
    res = st.pool(st.MantelHaenszel(copy).fit() for copy in copies)
    assert repr(res).endswith("; has a caution, see summary()>")
    assert "caution" not in repr(FITS[st.PooledResults]())
