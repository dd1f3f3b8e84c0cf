"""A screen that counts and fits its columns together equals their single fits."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import stratmodels as st
from stratmodels.analyses import batches, collected
from stratmodels.tables import column_counts, from_formula, many_columns

FIGURES = ["effect", "lower", "upper"]


def messy(seed, n=160):
    rng = np.random.default_rng(seed)

    def pick(values, share=0.0, p=None, dtype=None):
        column = pd.Series(rng.choice(values, n, p=p), dtype=dtype)
        return column.mask(rng.permutation(n) < share * n) if share else column

    site = pick(["a", "b", "c"], 0.03)
    fixed = {"y": pick([0, 1], 0.02), "site": site, "age": pick(range(20, 70))}
    fixed["arm"] = pick(["placebo", "low", "high"])
    makers = {
        "int": lambda: pick([0, 1]),
        "bool": lambda: pick([False, True]),
        "coded": lambda: pick([1, 2]),
        "rare": lambda: pick([0, 1], p=[0.97, 0.03]),
        "gaps": lambda: pick([0, 1], 0.05),
        "nullable": lambda: pick([0, 1], 0.05, dtype="Int64"),
        "lost": lambda: pick([0, 1], 0.4),
        "text": lambda: pick(["yes", "no"], 0.05),
        "blank": lambda: pick(["yes", "no", " "], p=[0.45, 0.45, 0.1]),
        "spelt": lambda: pick(["yes", "Yes", "no"]),
        "levels": lambda: pick(["red", "green", "blue"], 0.05),
        "bands": lambda: pick(["5-9", "10-14", "15-19"]),
        "upside": lambda: pick(["exposed", "other"]),
        "ordered": lambda: pick(["z", "a"], dtype=pd.CategoricalDtype([*"zma"], True)),
        "numbers": lambda: pick([0, 1, 2]),
        "constant": lambda: pick([1]),
        "one site less": lambda: pick([0, 1]).mask(site == "c"),
        "by site": lambda: (site == "a") & pick([False, True]),
    }
    columns = {f"{kind}{i}": make() for kind, make in makers.items() for i in (1, 2)}
    columns["the outcome"] = fixed["y"].copy()
    return pd.DataFrame(fixed | columns), list(columns)


def with_warnings(call, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        try:
            found = call(*arguments, **keywords)
        except st.StratModelsError as error:
            found = error
    return found, [(x.category, str(x.message)) for x in seen]


def single(estimator, formula, data, **keywords):
    return estimator.from_formula(formula, data, **keywords).fit()


@pytest.mark.parametrize(
    ("seed", "formula", "estimator", "keywords"),
    [
        (0, "y ~ {} | site", st.MantelHaenszel, {}),
        (1, "y ~ {}", st.MantelHaenszel, {"measure": "rr", "event": 0}),
        (2, "y ~ {} | site + I(age > 40)", st.MiettinenNurminen, {}),
        (3, "{} ~ arm | site", st.MantelHaenszel, {"reference": "low"}),
        (4, "y ~ {} | age", st.MantelHaenszel, {"subset": np.arange(160) > 30}),
        (5, "y ~ {} | pd.qcut(age, 3)", st.InverseVariance, {"measure": "rd"}),
    ],
)
def test_every_row_is_its_single_fit(seed, formula, estimator, keywords):
    data, names = messy(seed)
    if seed not in (0, 3):
        names = [x for x in names if x.startswith(("int", "rare", "text", "levels"))]
    table, warned = with_warnings(
        st.screen, formula, data, names, estimator=estimator, **keywords
    )
    frame, expected_warnings = table.to_frame(), []
    for name in names:
        own = formula.format(name)
        alone, said = with_warnings(single, estimator, own, data, **keywords)
        expected_warnings += said
        rows = frame.loc[[name]]
        if isinstance(alone, Exception):
            assert set(rows["reason"]) == {str(alone)}
            continue
        fit = table.fits[name]
        assert fit.notes == alone.notes
        pd.testing.assert_frame_equal(fit.strata_frame(), alone.strata_frame())
        pd.testing.assert_series_equal(fit.params, alone.params)
        expected = alone.summary_frame().assign(crude=alone.crude.effect)
        if len(expected) > 1:
            order = [x.partition("[T.")[2][:-1] for x in expected.index]
            expected = expected.set_axis(order).loc[rows.index.get_level_values(-1)]
        figures = [*FIGURES, "crude"]
        np.testing.assert_allclose(rows[figures], expected[figures], 1e-9, 1e-12)
        known = expected["pvalue"].notna().to_numpy()
        np.testing.assert_allclose(rows["pvalue"][known], expected["pvalue"][known])
        assert list(rows["caution"]) == list(expected["caution"])
        assert all(map(str.startswith, rows["reason"], expected["reason"]))
    assert warned == expected_warnings


@pytest.mark.parametrize("formula", ["y ~ {} | site", "{} ~ arm | site"])
def test_the_table_is_that_of_one_column_at_a_time(formula, monkeypatch):
    data, names = messy(6)
    names = names[4:22]
    together, _ = with_warnings(st.screen, formula, data, names)
    frame = together.to_frame(method="test-based", adjust="holm")
    text, crude = str(together), together.crude.to_frame()
    monkeypatch.setattr(many_columns, "MIN_COLUMNS", 1000)
    monkeypatch.setattr(batches, "MAX_BATCH_CELLS", 1)
    apart, _ = with_warnings(st.screen, formula, data, names)
    expected = apart.to_frame(method="test-based", adjust="holm")
    pd.testing.assert_frame_equal(frame, expected, check_exact=True)
    pd.testing.assert_frame_equal(crude, apart.crude.to_frame(), check_exact=True)
    assert (text, together.notes) == (str(apart), apart.notes)
    assert str(pickle.loads(pickle.dumps(together))) == text


def counting(monkeypatch, owner, name):
    calls, real = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *x: calls.append(x) or real(*x))
    return calls


def wide(size, values=(0, 1)):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.choice(values, (2000, size))).add_prefix("x")
    return data.assign(y=rng.integers(0, 2, 2000)), list(data)


@pytest.mark.parametrize(("size", "readings"), [(3, 3), (4, 1), (30, 1)])
def test_columns_of_a_kind_are_read_once(size, readings, monkeypatch):
    calls = counting(monkeypatch, from_formula, "read_cells")
    st.screen("y ~ {}", *wide(size))
    assert len(calls) == readings


@pytest.mark.parametrize(("levels", "readings"), [(63, 1), (64, 4)])
def test_columns_of_many_values_are_read_alone(levels, readings, monkeypatch):
    calls = counting(monkeypatch, from_formula, "read_cells")
    st.screen("y ~ {}", *wide(4, [f"level {i}" for i in range(levels)]))
    assert len(calls) == readings


def test_rows_are_found_once_and_cannot_be_changed(monkeypatch):
    calls = counting(monkeypatch, collected.Collected, "_rows")
    table = st.screen("y ~ {}", *wide(30))
    first = table.to_frame(adjust="holm")
    first.iloc[:, 0] = -1
    str(table), str(table)
    assert len(calls) == 1
    assert (table.to_frame().iloc[:, 0] > 0).all()
    assert "pvalue_adjusted" not in table.to_frame()


def test_each_variable_keeps_its_own_reference():
    data, names = wide(6)
    usual = st.screen("y ~ {}", data, names).to_frame()["effect"]
    turned = st.screen("y ~ {}", data, names, reference={"x2": 1}).to_frame()["effect"]
    np.testing.assert_allclose(turned, usual.where(usual.index != "x2", 1 / usual))


def test_progress_is_shown_on_request(capsys):
    st.screen("y ~ {}", *wide(5))
    assert not capsys.readouterr().err
    st.screen("y ~ {}", *wide(5), progress=True)
    assert "5/5" in capsys.readouterr().err


@pytest.mark.parametrize("limit", [3, 10**6])
def test_a_rare_column_keeps_its_own_advice(limit, monkeypatch):
    monkeypatch.setattr("stratmodels.methods.conditional.MAX_OUTCOMES", limit)
    row = np.arange(200)
    data = pd.DataFrame({f"x{n}": row < n for n in (2, 60, 80, 100)}).assign(y=row % 2)
    cautions = st.screen("y ~ {}", data, data.columns[:4]).to_frame()["caution"]
    alone = st.MantelHaenszel.from_formula("y ~ x2", data).fit().summary_frame()
    assert cautions["x2"] == alone["caution"].item()
    assert "ConditionalMLE" in cautions["x2"]


def test_a_warning_of_poor_overlap_names_the_column():
    row = np.arange(200)
    data = {"y": row % 2, "site": row // 100, "rare": row < 10}
    with pytest.warns(st.DataWarning, match="only one group of rare"):
        st.screen("y ~ {} | site", data, ["rare"])


def assert_read_as_alone(formula, data, names, **keywords):
    table, warned = with_warnings(st.screen, formula, data, names, **keywords)
    missing, expected = table.to_frame()["missing"], []
    for name in names:
        own = formula.format(name)
        alone, said = with_warnings(single, st.MantelHaenszel, own, data, **keywords)
        expected += said
        fit = table.fits[name]
        assert fit.notes == alone.notes
        pd.testing.assert_frame_equal(fit.strata_frame(), alone.strata_frame())
        pd.testing.assert_series_equal(fit.params, alone.params)
        if not keywords:
            assert missing[name].max() == len(data) - alone.nobs
    assert warned == expected
    return warned


@pytest.mark.parametrize("formula", ["y ~ {} | site", "{} ~ y | site"])
def test_columns_with_any_number_of_gaps_share_a_reading(formula, monkeypatch):
    rng, row = np.random.default_rng(1), np.arange(6000)
    # The first 3 rows lack a site, so the last two columns lose 20% and a row more.
    gaps = {"a": 11, "b": 1, "c": 1100, "d": 3, "e": 1200, "f": 1201}
    data = pd.DataFrame(
        {x: np.where(row < n, np.nan, rng.random(6000) < 0.4) for x, n in gaps.items()}
    ).assign(y=rng.integers(0, 2, 6000), site=np.where(row < 3, np.nan, row % 4))
    assert len(assert_read_as_alone(formula, data, list(gaps))) == 1
    calls = counting(monkeypatch, from_formula, "read_cells")
    with_warnings(st.screen, formula, data, list(gaps))
    assert len(calls) == 2


def test_columns_of_poor_overlap_warn_as_they_do_alone(monkeypatch):
    row = np.arange(480)
    sizes = {"rare one": 24, "common": 480, "b": 48, "c": 470}
    data = pd.DataFrame({x: (row < n) & (row % 3 == 0) for x, n in sizes.items()})
    data = data.assign(y=row % 2, age=row // 40)
    warned = assert_read_as_alone("y ~ {} | age", data, list(sizes))
    assert len(warned) == 2 and "Q('rare one')" in warned[0][1]
    calls = counting(monkeypatch, from_formula, "read_cells")
    with_warnings(st.screen, "y ~ {} | age", data, list(sizes))
    assert len(calls) == 1


@pytest.mark.parametrize("block", [1, 450, 10**6])
def test_blocks_of_any_size_and_dtype_count_alike(block, monkeypatch):
    monkeypatch.setattr(column_counts, "MAX_BLOCK", block)
    rng = np.random.default_rng(2)
    dtypes = ["i8", "?", "f4", "i8", "u1", "f8", "i8", "f2", ">i4", "f8"]
    data = pd.DataFrame(
        {f"x{i}": rng.integers(0, 2, 200).astype(x) for i, x in enumerate(dtypes)}
    )
    data["x3"] = -data["x3"]
    names = list(data.columns[::-1])
    data = data.assign(y=rng.integers(0, 2, 200), site=rng.integers(0, 3, 200))
    assert_read_as_alone("y ~ {} | site", data, names, subset=np.arange(200) > 5)
