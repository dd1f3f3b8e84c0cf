"""A file of stacked imputations is pointed out, whatever reads it."""

import numpy as np
import pandas as pd
import pytest

import stratmodels as st
from tests.results.test_contract import subjects

ONE = subjects(400)
STACKED = "stacked copies of multiply imputed data"


def stacked(name="_Imputation_", numbers=(1, 2, 3)):
    return pd.concat([ONE.assign(**{name: x}) for x in numbers], ignore_index=True)


def fit(data, formula="y ~ x | age", estimator=st.MantelHaenszel, **keywords):
    return estimator.from_formula(formula, data, **keywords).fit()


@pytest.mark.parametrize(
    "name", ["_Imputation_", ".imp", "_mi_m", "Imputation_", "_MULT_", "imputation"]
)
def test_each_programs_column_gives_a_warning_and_a_note(name):
    with pytest.warns(st.DataWarning, match=f"{name} shows 3 {STACKED}") as caught:
        res = fit(stacked(name))
    assert len(caught) == 1 and str(caught[0].message) in res.notes
    assert STACKED in " ".join(st.model_table([res]).as_text().split())


@pytest.mark.parametrize(
    "read",
    [
        lambda d: st.Tables.from_formula("y ~ x | age", d),
        lambda d: st.Interaction.from_formula("y ~ x * z | age", d),
        lambda d: st.Ordinal.from_formula("grade ~ x | age", d),
        lambda d: st.RegressionStandardized.from_formula("y ~ x", d, covariates="z"),
        lambda d: st.AdjustedRates.from_formula("y ~ x | age", d, person_time="years"),
        lambda d: st.SMR.from_formula("y ~ x | age", d, person_time="years"),
        lambda d: st.LogRank.from_formula("y ~ x | age", d, time="years"),
        lambda d: fit(d, survey=st.Survey(weights="years")),
        lambda d: fit(d, "y ~ x | age + _Imputation_"),
        lambda d: st.subgroups("y ~ x | age", d, ["sex"]),
        lambda d: st.screen(
            "y ~ {} | age", d.assign(a=d.x, b=d.z), ["x", "z", "a", "b"]
        ),
        lambda d: st.split_follow_up(
            d.assign(start=0.0), entry="start", exit="years", event="y", by=["x"]
        ),
    ],
)
def test_every_reader_warns(read):
    with pytest.warns(st.DataWarning, match=STACKED):
        read(stacked())


@pytest.mark.parametrize("engine", ["polars", "pyarrow", "duckdb"])
@pytest.mark.parametrize("kind", [int, float, str])
def test_engines_say_the_same(engine, kind):
    module, arrow = pytest.importorskip(engine), pytest.importorskip("pyarrow")

    def converted(data):
        table = arrow.Table.from_pandas(data, preserve_index=False)
        return table if engine == "pyarrow" else module.from_arrow(table)

    data = stacked(".imp", map(kind, range(4)))
    with pytest.warns(st.DataWarning, match=STACKED) as caught:
        assert fit(converted(data)).notes == fit(data).notes
    assert len(caught) == 2
    assert fit(converted(data.iloc[:400])).notes == fit(ONE).notes


def test_copies_that_are_kept_apart_give_no_warning():
    data = stacked()
    for res in (
        fit(data, by="_Imputation_"),
        fit(data, subset=data["_Imputation_"] == 2),
        *(fit(copy) for _, copy in data.groupby("_Imputation_")),
    ):
        np.testing.assert_allclose(res.bse, fit(ONE).bse.iloc[0])
        assert STACKED not in " ".join(res.notes)


def test_a_level_of_the_index_counts_as_a_column():
    with pytest.warns(st.DataWarning, match=STACKED):
        fit(pd.concat([ONE] * 3, keys=range(3), names=["imputation"]))


@pytest.mark.parametrize(
    ("sizes", "warns"),
    [
        ({1: 200, 2: 200}, False),
        ({1: 100, 2: 100, 3: 100}, True),
        ({1: 100, 2: 100, 3: 80}, True),
        ({1: 100, 2: 100, 3: 79}, False),
        ({1: 100, 2: 100, 4: 100}, False),
        ({"none": 100, "mean": 100, "locf": 100}, False),
    ],
)
def test_a_plain_name_needs_numbers_that_bear_it_out(sizes, warns, recwarn):
    numbers = np.repeat(list(sizes), list(sizes.values()))
    res = fit(ONE.iloc[: len(numbers)].assign(imputation=numbers))
    assert (STACKED in " ".join(res.notes)) == warns == bool(recwarn.list)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("IMP", [1, 2, 3]),
        ("imp", [1, 2, 3, 4, 5]),
        ("_imp", [1, 2]),
        ("Imputation_", [0, 0, 0, 1]),
        ("_mult_", [0.5, 1.5, 2]),
    ],
)
def test_arms_scores_and_flags_are_not_copies(name, values):
    data = ONE.assign(**{name: np.resize(values, len(ONE))})
    assert fit(data.assign(lists=[[1]] * len(ONE))).notes == fit(ONE).notes


@pytest.mark.parametrize(
    ("n_values", "position", "warns"), [(8, 9, True), (7, 9, False), (8, 10, False)]
)
def test_an_ambiguous_name_needs_a_column_that_repeats(
    n_values, position, warns, recwarn
):
    data = stacked("imp")[["y", "x", "imp"]].assign(**dict.fromkeys("abcdefg", 0))
    data.insert(position, "site", data.index % len(ONE) % n_values)
    assert (STACKED in " ".join(fit(data, "y ~ x").notes)) == warns


@pytest.mark.filterwarnings("ignore::stratmodels.DataWarning")
@pytest.mark.parametrize(
    "analyse",
    [
        fit,
        lambda d: fit(d, by="sex"),
        lambda d: fit(d, survey=st.Survey(weights="years")),
        lambda d: fit(d, "y ~ x * z | age", st.Interaction),
        lambda d: fit(d, "grade ~ x | age", st.Ordinal, by="sex"),
        lambda d: fit(d, "y ~ x", st.RegressionStandardized, covariates="z"),
        lambda d: fit(d, "y ~ x | age", st.LogRank, time="years"),
        lambda d: st.AdjustedRates.from_formula("y ~ x | age", d).fit("total"),
        lambda d: st.AdjustedRates.from_formula(
            "y ~ x | age", d, survey=st.Survey()
        ).fit("total"),
        lambda d: st.SMR.from_formula("y ~ x | age", d).fit("total"),
        lambda d: st.subgroups("y ~ x | age", d, ["sex"]),
        lambda d: st.screen("y ~ {} | age", d.assign(a=d.x), ["x", "z", "a"]),
    ],
)
def test_every_interval_has_the_caution_and_a_summary_has_it_once(analyse):
    res = analyse(stacked())
    frame = res.summary_frame()
    assert frame["caution"][frame["lower"].notna()].str.contains(STACKED).all()
    # The SMRs' test across populations repeats their cautions.
    times = 2 if isinstance(res, st.SMRResults) else 1
    assert " ".join(res.summary().as_text().split()).count(STACKED) == times
    if isinstance(res, st.BaseResults):
        assert st.compare([res])["caution"].str.contains(STACKED).all()
        assert STACKED in " ".join(st.model_table([res]).as_text().split())


def _rates(estimator, data):
    return estimator.from_formula("y ~ x | age", data).fit("total")


FAMILIES = {
    "tables": lambda d: fit(d, by="sex", measure="rr"),
    "survey": lambda d: fit(d, by="sex", survey=st.Survey(weights="years")),
    "standardized": lambda d: fit(d, estimator=st.Standardized, by="sex"),
    "random": lambda d: fit(d, estimator=st.RandomEffects, by="sex"),
    "interaction": lambda d: fit(d, "y ~ x * z | age", st.Interaction, by="sex"),
    "ordinal": lambda d: fit(d, "grade ~ x | age", st.Ordinal, by="sex"),
    "regression": lambda d: fit(
        d, estimator=st.RegressionStandardized, covariates="z", by="sex"
    ),
    "log-rank": lambda d: fit(d, estimator=st.LogRank, time="years", by="sex"),
    "rates": lambda d: _rates(st.AdjustedRates, d),
    "smr": lambda d: _rates(st.SMR, d),
    "pooled": lambda d: st.pool([fit(d, by="sex")] * 2),
}


@pytest.mark.filterwarnings("ignore::stratmodels.StratModelsWarning")
@pytest.mark.parametrize("family", FAMILIES)
def test_every_test_has_the_caution_once(family):
    for data, times in ((stacked(), 1), (ONE, 0)):
        res = FAMILIES[family](data)
        first = np.eye(len(res.params))[:1]
        tests = [getattr(res, x)() for x in dir(res) if x.startswith("test_")]
        for test in (*tests, res.t_test(first), res.wald_test(first)):
            assert test.note.count(STACKED) == str(test).count(STACKED) == times


@pytest.mark.filterwarnings("ignore::stratmodels.StratModelsWarning")
@pytest.mark.parametrize(
    ("family", "name", "arguments"),
    [
        ("tables", "strata_frame", ()),
        ("tables", "groups_frame", ()),
        ("tables", "trend_frame", ()),
        ("tables", "e_value", ()),
        ("tables", "attributable_fraction", ()),
        ("tables", "population_attributable_fraction", ()),
        ("standardized", "standardized_frame", ()),
        ("random", "prediction_interval", ()),
        ("ordinal", "cuts_frame", ()),
        ("regression", "standardized_frame", ()),
        ("log-rank", "strata_frame", ()),
        ("rates", "ratios", (0,)),
        ("smr", "indirect_rates", (950,)),
        ("smr", "funnel_frame", ()),
    ],
)
def test_intervals_without_a_column_of_cautions_warn(family, name, arguments):
    res = FAMILIES[family](stacked())
    with pytest.warns(st.InferenceWarning, match=STACKED):
        getattr(res, name)(*arguments)


def test_the_advice_knows_the_original_data_and_statas_short_copies():
    data = stacked("_mi_m", range(3))
    with pytest.warns(st.DataWarning, match="Leave out copy 0") as caught:
        fit(data)
    assert "flong" not in str(caught[0].message)
    with pytest.warns(st.DataWarning, match="mi convert flong"):
        fit(data[(data["_mi_m"] == 0) | (data.index % 10 == 0)])
