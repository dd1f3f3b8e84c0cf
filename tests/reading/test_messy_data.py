"""Frames as users really load them give the same result as clean ones."""

import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import stratmodels as st
from tests.samples import MIGRAINE_RISK_RATIO, cohort, migraine, said


def fit(data, formula="y ~ x | s", **options):
    before = data.copy(deep=True) if isinstance(data, pd.DataFrame) else None
    res = st.MantelHaenszel.from_formula(formula, data, measure="rr", **options).fit()
    if before is not None:
        pd.testing.assert_frame_equal(data, before)
    return res


def check(data, *args, **options):
    res = fit(data, *args, **options)
    assert res.effect.iloc[0] == pytest.approx(MIGRAINE_RISK_RATIO, rel=1e-6)
    assert res.nobs == 106
    return res


def spelled(column, ones, zeros):
    values = [(zeros, ones)[v][i % len(ones)] for i, v in enumerate(column)]
    return pd.Series(values, dtype=object)


def cells():
    return migraine().value_counts().rename("n").reset_index()


SPELLINGS = [
    ([True], [False]),
    ([1.0], [0.0]),
    (["1"], ["0"]),
    (["1.0"], ["0.0"]),
    (["yes", "YES", " Yes\xa0"], ["no", "No ", "\xa0NO"]),
    (["Y", "y"], ["N", "n"]),
    (["true", "TRUE"], ["false", "False"]),
    ([1, "1", True, 1.0, "yes"], [0, "0", False, 0.0, "no"]),
    ([b"yes"], [b"no"]),
]
DTYPES = ["int8", "uint8", "uint64", "float32", "bool", "Int64", "Float64", "boolean"]
DTYPES += ["int64[pyarrow]", "bool[pyarrow]", "category", "object", "Sparse[int]"]


@pytest.mark.parametrize("column", ["y", "x"])
@pytest.mark.parametrize(("ones", "zeros"), SPELLINGS)
def test_spellings(column, ones, zeros):
    data = migraine()
    check(data.assign(**{column: spelled(data[column], ones, zeros)}))


@pytest.mark.parametrize("dtype", DTYPES)
def test_dtypes(dtype):
    data = migraine()
    check(data.astype({"y": dtype, "x": dtype}))
    check(data.assign(s=(data["s"] == "male").astype(int).astype(dtype)))


@pytest.mark.parametrize(
    "pair", [("drug", "placebo"), ("exposed", "unexposed"), ("Active", "Control")]
)
@pytest.mark.parametrize("order", [None, 1, -1])
def test_words_decide_the_reference_whatever_the_order(pair, order):
    data = migraine()
    data["x"] = np.where(data["x"], *pair)
    if order:
        data["x"] = pd.Categorical(data["x"], pair[::order])
    res = check(data)
    assert res.model.exog_names == [f"x[T.{pair[0]}]"]
    assert f"x = {pair[0]} against {pair[1]}" in str(res.summary())


def test_one_and_two_with_event():
    data = migraine()
    assert "y = 1" in str(check(data.assign(y=2 - data["y"]), event=1).summary())


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ x | s", {"reference": "B"}),
        ("y ~ C(x, Treatment('B')) | s", {}),
        ("y ~ C(x, Treatment(reference='B')) | s", {}),
        ("y ~ C(x, levels=['B', 'A']) | s", {}),
        ("y ~ I(x == 'A') | C(s)", {}),
    ],
)
def test_ways_to_set_the_reference(formula, options):
    data = migraine()
    check(data.assign(x=np.where(data["x"], "A", "B")), formula, **options)


def test_a_reference_taken_by_order_is_noted():
    data = migraine()
    res = check(data.assign(x=np.where(data["x"], "B", "A")))
    assert "is 'A' only because it comes first" in said(res)


@pytest.mark.parametrize(
    "dtype",
    ["Int64", "boolean", "int64[pyarrow]", "string", "string[pyarrow]", "float"],
)
def test_missing_values_are_dropped_and_counted(dtype):
    extra = pd.DataFrame(
        {"y": [None, 1, 0], "x": [1, None, 0], "s": ["male"] * 2 + [None]}
    )
    data = pd.concat([migraine().astype(object), extra], ignore_index=True)
    data = data.astype({"y": "Int64", "x": "Int64"}).astype({"y": dtype, "x": dtype})
    assert "Dropped 3 of 109 rows" in said(check(data))
    with pytest.raises(st.StratModelsError, match="y is missing in 1 row"):
        fit(data, missing="raise")


def test_missing_values_in_unused_columns_do_not_matter():
    assert not check(migraine().assign(other=np.nan), missing="raise").notes


@pytest.mark.parametrize("blank", ["", " ", "\xa0", None, np.nan])
def test_a_blank_stratum_is_missing(blank):
    extra = pd.DataFrame(
        {"y": [1, 0], "x": [0, 1], "s": pd.Series([blank] * 2, dtype=object)}
    )
    res = check(pd.concat([migraine().astype({"s": object}), extra]))
    assert "s is missing in 2 rows" in said(res)


@pytest.mark.parametrize("dtype", ["float", "Float64", "object"])
def test_a_missing_value_inside_an_expression_is_missing(dtype):
    data = pd.concat(
        [migraine(), pd.DataFrame({"y": [1], "x": [np.nan], "s": ["male"]})]
    )
    res = check(data.astype({"x": dtype}), "y ~ I(x > 0) | s")
    assert "x is missing in 1 row" in said(res)


def test_values_outside_the_bins_are_counted():
    data = migraine().assign(age=lambda d: np.where(d["s"] == "male", 30, 60))
    data = pd.concat([data, data.head(2).assign(age=120)])
    res = check(data, "y ~ x | pd.cut(age, [0, 50, 99])")
    assert "outside its bins) in 2 rows" in said(res)


@pytest.mark.parametrize(
    "dtype", ["int8", "int32", "uint8", "uint64", "float32", "str", "Int8"]
)
def test_count_columns(dtype):
    check(cells().astype({"n": dtype}), freq_weights="n")


def test_narrow_counts_do_not_overflow():
    data = pd.DataFrame(
        {"x": [1, 0] * 50, "y": [120, 60] * 50, "rest": 120}, dtype="int8"
    )
    tables = st.Tables.from_formula("y + rest ~ x", data)
    assert tables.to_frame().iloc[0].tolist() == [6000, 12000, 3000, 9000]


def test_rows_of_weight_zero_and_repeated_cells():
    data = cells()
    split = [
        data.assign(n=1),
        data.assign(n=data["n"] - 1),
        data.assign(n=0, y=9, s="new"),
    ]
    assert check(pd.concat(split), freq_weights="n").model.tables.shape == (1, 2)


def test_every_data_form_gives_the_same_counts():
    rows = migraine()
    wide = rows.groupby(["s", "x"])["y"].agg(cases="sum", n="size").reset_index()
    check(wide, "cases ~ x | s", trials="n")
    check(wide.assign(controls=wide["n"] - wide["cases"]), "cases + controls ~ x | s")
    check(cells().drop(columns="n"), freq_weights=cells()["n"].to_numpy())


def test_person_time_by_subject_grouped_and_as_durations():
    data = cohort(300)
    grouped = data.groupby(["s", "a"], as_index=False)[["y", "t"]].sum()
    spans = data.assign(t=pd.to_timedelta(data["t"] * 365.25, unit="D"))
    fits = [
        st.MantelHaenszel.from_formula(
            "y ~ a | s", x, person_time="t", measure="ird"
        ).fit()
        for x in (data, grouped, spans)
    ]
    np.testing.assert_allclose(
        [res.effect.iloc[0] for res in fits], fits[0].effect.iloc[0]
    )
    assert "years of 365.25 days" in said(fits[2])
    assert "years" in str(fits[2].summary()).split("Notes")[0]


def test_unused_categories_and_unobserved_combinations():
    data = migraine()
    data["x"] = pd.Categorical(data["x"], [2, 1, 0])
    data["y"] = pd.Categorical(data["y"], [9, 1, 0])
    data["twin"] = pd.Categorical(data["s"], ["other", "male", "female"])
    assert check(data, "y ~ x | s + twin").model.tables.shape == (1, 2)


def test_indexes_and_mappings():
    data = migraine()
    check(data.set_axis([0] * len(data)), "y ~ I(x > 0) | s")
    check(data.set_index(["s", "x"], drop=False))
    check(data.set_index("s"))
    check({name: data[name].to_numpy() for name in data})
    check(data.to_dict("list"))


@pytest.mark.parametrize(
    "labels",
    [
        pd.to_datetime(["2020-01-01", "2021-01-01"]),
        pd.to_datetime(["2020-01-01", "2021-01-01"], utc=True),
        pd.to_datetime(["2020-01-01", "2021-01-01"]).date,
        pd.period_range("2020", periods=2, freq="M"),
        pd.interval_range(0, 2),
        pd.Index([2**62, 2**62 + 1]),
        pd.Index([-0.5, 1e300]),
    ],
)
def test_kinds_of_strata(labels):
    data = migraine()
    res = check(data.assign(s=labels[(data["s"] == "male").to_numpy().astype(int)]))
    assert list(res.strata_frame().index) == list(labels)


@pytest.mark.parametrize(
    "name", ["age group", "région", "a|b", "C", "I", "np", "x~y", "class"]
)
def test_awkward_column_names(name):
    data = migraine().rename(columns={"s": name})
    check(data, f"y ~ I(x > 0) | C(Q({name!r}))")
    if name.isidentifier():
        check(data, f"y ~ C(x) | {name}")


def test_the_callers_functions_and_subset():
    def initial(column):
        return column.str[0]

    data = pd.concat(
        [migraine().assign(keep=True), migraine().head(9).assign(keep=False)]
    )
    model = st.MantelHaenszel.from_formula(
        "y ~ x | initial(s)", data, data["keep"], measure="rr"
    )
    assert list(model.tables.labels) == ["f", "m"]
    assert model.fit().effect.iloc[0] == pytest.approx(MIGRAINE_RISK_RATIO, rel=1e-6)


def test_labels_are_never_evaluated():
    data = migraine()
    check(
        data.assign(s=np.where(data["s"] == "male", "1/0", "{0.a}%s")), "y ~ x | C(s)"
    ).summary()


def with_empty_rows():
    data = migraine().assign(y=lambda d: np.where(d["y"], "Yes", "No"))
    return data.reindex([*range(50), -1, *range(50, 106), -2])


def test_read_csv():
    check(
        pd.read_csv(io.StringIO(with_empty_rows().astype(object).to_csv(index=False)))
    )


def test_read_excel(tmp_path):
    with_empty_rows().to_excel(tmp_path / "trial.xlsx", index=False)
    check(pd.read_excel(tmp_path / "trial.xlsx"))


def test_read_stata_with_value_labels(tmp_path):
    data = migraine().reindex(range(107)).fillna({"s": ""})
    labels = {"x": {0: "placebo", 1: "drug"}, "y": {0: "No", 1: "Yes"}}
    data.to_stata(tmp_path / "trial.dta", write_index=False, value_labels=labels)
    check(pd.read_stata(tmp_path / "trial.dta"))


def test_bytes_and_floats_as_read_sas_gives_them():
    data = migraine()
    data = data.assign(x=np.where(data["x"], "Drug   ", "Placebo"), y=data["y"] * 1.0)
    data[["x", "s"]] = data[["x", "s"]].apply(lambda column: column.str.encode("utf-8"))
    empty = pd.DataFrame({"y": [np.nan], "x": [b""], "s": [b" "]})
    res = check(pd.concat([data, empty]), reference="Placebo")
    assert list(res.strata_frame().index) == ["female", "male"]


def test_zeros_as_read_sas_gives_them_from_a_transport_file():
    data = migraine().astype({"y": float, "x": float}).replace(0, 5.397605346934028e-79)
    assert "In x, 5.4e-79 was read as 0" in said(check(data, "y ~ I(x > 0) | s"))


@pytest.mark.parametrize("twin", ["north ", "North.", "Ｎorth"])
def test_labels_that_differ_in_case_or_spaces_warn(twin):
    data = migraine().assign(s=lambda d: np.where(d["s"] == "male", "North", twin))
    with pytest.warns(st.StratModelsWarning, match=f"'North' and '{twin}'") as caught:
        check(data)
    assert caught[0].filename == __file__


def test_losing_much_to_missing_values_warns():
    data = pd.concat([migraine(), migraine().assign(y=np.nan)])
    with pytest.warns(st.StratModelsWarning, match="50% of the data"):
        assert "Dropped 106 of 212 rows" in said(check(data))


def test_losing_much_to_one_group_strata_warns():
    data = pd.concat([migraine(), migraine().assign(s="other", x=1)])
    with pytest.warns(st.StratModelsWarning, match="50% of the subjects"):
        res = fit(data)
    assert "lack of a group" in said(res)
    assert res.crude.nobs == 212


def test_bands_are_ordered_by_their_numbers():
    data = pd.concat([migraine().assign(s=s) for s in ("10-19", "<5", "5-9", "20+")])
    assert list(fit(data).model.tables.labels) == ["<5", "5-9", "10-19", "20+"]


@pytest.mark.parametrize(
    "strata", ["s", "wide", "negative", "s + wide + negative + id"]
)
def test_counting_agrees_with_groupby_across_chunks(strata):
    rng = np.random.default_rng(1)
    data = pd.DataFrame(rng.integers(0, 2, (100_001, 2)), columns=["y", "x"])
    data["s"] = s = rng.integers(0, 50, len(data))
    data = data.assign(wide=s * 10**12, negative=-s.astype("int8"), id=s * 1999 + 5000)
    keys = strata.split(" + ")
    sums = data.groupby([*keys, "x"])["y"].agg(["sum", "size"]).unstack()
    expected = sums[[("sum", 1), ("size", 1), ("sum", 0), ("size", 0)]]
    found = st.Tables.from_formula(f"y ~ x | {strata}", data).to_frame()
    np.testing.assert_array_equal(found, expected)
    assert list(found.index) == list(expected.index)


@pytest.mark.parametrize("rare", [7, -3, 10**12])
@pytest.mark.parametrize("dtype", ["int64", "float64", "Int64"])
def test_one_unusual_row_in_over_a_million_is_seen(rare, dtype):
    size = 1_100_003
    data = pd.DataFrame(
        {"y": np.arange(size) // 2 % 2, "x": np.arange(size) % 2, "s": 0}
    )
    data = data.astype(dtype)
    data.loc[size - 2, "s"] = rare
    found = st.Tables.from_formula("y ~ x | s", data).to_frame()
    assert found.loc[rare].tolist() == [0, 1, 0, 0]
    assert found.loc[0].tolist() == [275_000, 550_000, 275_001, 550_002]
    data.loc[size - 2, "y"] = rare
    with pytest.raises(st.StratModelsError, match=rf"{rare}(.0)? \(1 row\)"):
        st.Tables.from_formula("y ~ x | s", data)


@pytest.mark.parametrize(
    "term", ["I(x > 6.1)", "I(x == 6.2)", "pd.cut(x, [0, 6.1, 9])"]
)
def test_decimals_compare_as_they_read(term):
    data = migraine()
    data["x"] = spelled(data["x"], [Decimal("6.2")], [Decimal("6.1")])
    check(data, f"y ~ {term} | s")


def test_float32_at_the_edge_of_a_bin_warns():
    data = migraine().assign(x=lambda d: np.where(d["x"], 7, 6.3).astype("float32"))
    check(data, "y ~ I(x > 6.3) | s")
    check(data, "y ~ pd.cut(x.astype(float).round(6), [0, 6.3, 9]) | s")
    with pytest.warns(st.StratModelsWarning, match="float32"):
        fit(
            pd.concat([data, data.assign(x=np.float32(1))]),
            "y ~ pd.cut(x, [0, 6.3, 9])",
        )


@pytest.mark.parametrize(
    "term",
    [
        "x.replace(999, np.nan) > 0",
        "x.where(x < 9).between(1, 2)",
        "x.map({0: 0, 1: 1}).isin([1])",
        "np.sqrt(1 - x) == 0",
    ],
)
def test_a_nan_made_inside_a_term_is_missing(term):
    data = pd.concat([migraine(), migraine().head(3).assign(x=999)])
    assert "Dropped 3 of 109 rows" in said(check(data, f"y ~ I({term}) | s"))


@pytest.mark.parametrize(
    ("stray", "words"), [("NA", "If it means missing"), ("Yes ", "'Yes ' and 'yes'")]
)
def test_untidy_text_in_a_comparison_warns(stray, words):
    data = migraine().assign(x=lambda d: np.where(d["x"], "yes", "no"))
    data.loc[0, "x"] = stray
    with pytest.warns(st.StratModelsWarning, match=words):
        fit(data, "y ~ I(x == 'yes') | s")
    check(data, f"y ~ I(x.isin(['yes', {stray!r}])) | s")


def test_numbers_mixed_with_their_text_in_a_comparison():
    data = migraine()
    check(data.assign(x=spelled(data["x"], [1, "1"], [0, "0"])), "y ~ I(x == 1) | s")


def test_c_keeps_genotypes_apart():
    data = cohort(300).assign(g=lambda d: np.array(["AA", "Aa", "aa"])[d["dose"]])
    expected = st.Tables.from_formula("y ~ C(dose)", data, reference=2).to_frame()
    with pytest.warns(st.StratModelsWarning, match="kept apart"):
        found = st.Tables.from_formula("y ~ C(g)", data, reference="aa")
    np.testing.assert_array_equal(found.to_frame(), expected)
    found = st.Tables.from_formula("y ~ C(g, levels=['aa', 'AA', 'Aa'])", data)
    np.testing.assert_array_equal(found.to_frame(), expected)


def test_a_crosstab_names_its_event_and_comparison():
    data = migraine().replace({"y": {0: "ill", 1: "cured"}, "x": {0: "old", 1: "new"}})
    res = st.MantelHaenszel(
        st.Tables.from_array(pd.crosstab(data["x"], data["y"]))
    ).fit()
    assert all(x in str(res.summary()) for x in ("y = cured", "x = new against old"))
